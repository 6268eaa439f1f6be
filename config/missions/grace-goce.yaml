# A GRACE-like pair beside a GOCE-like satellite, as in grace.yaml and goce.yaml. The noise levels are assumed.
satellites:
  a: {body: grace, altitude_km: 470, inclination_deg: 89, ahead_km: 110}
  b: {follows: a, separation_km: 220}
  goce: {body: goce, altitude_km: 265, inclination_deg: 96.7, node_deg: 90}
instruments:
  orbit: {kind: receiver, gnss: gps}
  accelerometer: {kind: accelerometer, noise: {white: 3.0e-11}, scale: [-0.03, 0.02, 0.01], bias: [-1.0e-6, 2.0e-5, -4.0e-7]}
  attitude: {kind: star_camera, satellites: [a, b], noise: {white: 1.75e-5}}
  gradiometer_attitude: {kind: star_camera, satellites: [goce], step: 1, noise: {white: 1.75e-6}}
  gradients:
    kind: gradiometer
    satellites: [goce]
    step: 1
    noise: goce-gradiometer
    bias: [3.0e-7, -1.0e-7, 2.0e-7]
    gaps: {per_day: 1, longest_seconds: 500}
links:
  ranging:
    between: [a, b]
    noise: [{white: 3.0e-7}, {sine: 1.0e-6, seconds: 5640}]
    gaps: {per_day: 2, longest_seconds: 500}
truth:
  offsets: {size: 1.0e-9}
