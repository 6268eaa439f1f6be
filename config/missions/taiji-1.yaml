# A Taiji-1-like mission: 600 km, dawn-dusk, two code receivers and a GRS. The noise levels are assumed.
satellites:
  taiji: {body: taiji-1, altitude_km: 607, inclination_deg: 97.67, node_deg: 90, method: energy}
instruments:
  pod_gps:
    kind: receiver
    step: 1
    decimals: 2
    gnss:
      constellation: gps
      ranges: {white: 0.2, multipath: 0.15, slow: 0.4}
      rates: {white: 5.0e-3, multipath: 5.0e-4, slow: 2.0e-4}
    outliers: {share: 4.0e-4, size: 40}
    gaps: {per_day: 5, longest_seconds: 400}
  pod_bds:  # 1.6 times as noisy, and it loses a day
    kind: receiver
    step: 1
    decimals: 2
    gnss:
      constellation: beidou
      ranges: {white: 0.32, multipath: 0.24, slow: 0.64}
      rates: {white: 8.0e-3, multipath: 8.0e-4, slow: 3.2e-4}
    outliers: {share: 4.0e-4, size: 64}
    gaps: {per_day: 12, longest_seconds: 400}
    switched_off: [[17, 18]]
  grs:  # off for hours now and then, and once for days
    kind: accelerometer
    step: 2
    noise:
      - {white: 1.0e-10, factor: [10, 1, 1]}
      - {gauss_markov: 5.0e-11, seconds: 100, factor: [10, 1, 1]}
    scale: [0.04, -0.02, 0.01]
    bias: [-2.0e-7, 5.0e-8, 3.0e-8]
    outliers: {share: 3.0e-4, size: 5.0e-6}
    outages: {every_days: 3, hours: [2, 12]}
    switched_off: [[10.2778, 13.1389]]
  attitude:
    kind: star_camera
    noise: {white: 3.5e-5}
    outliers: {share: 2.0e-4, size: 0.035}
truth:
  static: {model: EGM2008, max_degree: 100}
  offsets: {size: 3.0e-8, max_degree: 20}
