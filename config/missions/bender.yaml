# Two ranging pairs after Bender et al. (2008): one polar, and one inclined at 70°. All sizes are assumed.
satellites:
  # Both ground tracks repeat after seven days.
  polar_1: {body: grace-fo, repeat: {revolutions: 107, days: 7}, inclination_deg: 89}
  polar_2: {follows: polar_1, separation_km: 220}
  inclined_1: {body: grace-fo, repeat: {revolutions: 108, days: 7}, inclination_deg: 70, node_deg: 130}
  inclined_2: {follows: inclined_1, separation_km: 220}
instruments:
  orbit: {kind: receiver, step: 10, gnss: gps}
  accelerometer: {kind: accelerometer, noise: grace-fo-accelerometer}
  attitude: {kind: star_camera, noise: grace-fo-star-camera}
links:
  polar: {between: [polar_1, polar_2], noise: grace-fo-kbr}
  inclined: {between: [inclined_1, inclined_2], noise: grace-fo-kbr}
truth:
  water_cm: 10
  atmosphere: {geoid_mm: 0.5}
aliasing: {geoid_mm: 0.1, tides: 0.35}
