# A GRACE-like pair: 470 km, 89°, 220 km apart. The noise levels are assumed.
satellites:
  a: {body: grace, altitude_km: 470, inclination_deg: 89, ahead_km: 110}
  b: {follows: a, separation_km: 220}
instruments:
  orbit: {kind: receiver, gnss: gps}
  accelerometer: {kind: accelerometer, noise: {white: 3.0e-11}, scale: [-0.03, 0.02, 0.01], bias: [-1.0e-6, 2.0e-5, -4.0e-7]}
  attitude: {kind: star_camera, noise: {white: 1.75e-5}}
links:
  ranging:
    between: [a, b]
    noise: [{white: 3.0e-7}, {sine: 1.0e-6, seconds: 5640}]
    outliers: {share: 3.0e-4, size: 1.0e-3}
    gaps: {per_day: 2, longest_seconds: 500}
truth:
  offsets: {size: 1.0e-9}
