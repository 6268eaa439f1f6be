# A GOCE-like mission: 265 km, dawn-dusk, drag-free, with a gradiometer. The noise levels are assumed.
satellites:
  goce: {body: goce, altitude_km: 265, inclination_deg: 96.7, node_deg: 90}
instruments:
  orbit: {kind: receiver, gnss: gps}
  accelerometer: {kind: accelerometer, noise: {white: 3.0e-11}, scale: [-0.03, 0.02, 0.01], bias: [-1.0e-6, 2.0e-5, -4.0e-7]}
  attitude: {kind: star_camera, noise: {white: 1.75e-6}}
  gradients:
    kind: gradiometer
    noise:
      - {white: 3.1623e-12}  # 10 mE/√Hz
      - {gauss_markov: 9.4868e-12, seconds: 5000}
    bias: [3.0e-7, -1.0e-7, 2.0e-7]
    gaps: {per_day: 1, longest_seconds: 500}
truth:
  offsets: {size: 1.0e-9}
