# A pair like GRACE-FO in 2021, with instruments that just meet its requirements. All sizes are assumed.
satellites:
  # Each points its x axis at the other, so the first flies backward.
  lead: {body: grace-fo, altitude_km: 485, inclination_deg: 89, turned_deg: [1.445, 0, 179.994], swing_deg: 0.115}
  trail: {follows: lead, separation_km: 220, turned_deg: [0, -0.92, 0], swing_deg: 0.115}
instruments:
  orbit: {kind: receiver, step: 10, gnss: gps, gaps: {per_day: 4, longest_seconds: 900}}
  accelerometer:
    kind: accelerometer
    noise: grace-fo-accelerometer
    scale: [-0.04, -0.02, -0.03]
    cross_coupling: 0.003
    bias: [-1.0e-6, 3.0e-5, -5.0e-7]
    drift:  # with the temperature, over days and around the orbit
      - {sine: 1.0e-9, seconds: 77760, factor: [1, 20, 2]}
      - {sine: 1.0e-9, seconds: 198720, factor: [1, 20, 2]}
      - {sine: 1.0e-9, seconds: 527040, factor: [1, 20, 2]}
      - {sine: 1.0e-10, seconds: 5640, factor: [1, 20, 2]}
  attitude: {kind: star_camera, noise: grace-fo-star-camera}
links:
  pair: {between: [lead, trail], noise: grace-fo-kbr, gaps: {per_day: 1, longest_seconds: 2000}}
truth:
  water_cm: 10
  atmosphere: {geoid_mm: 0.5}
aliasing: {geoid_mm: 0.1, tides: 0.35}
