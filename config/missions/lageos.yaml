# Both LAGEOS, ranged from twelve made-up stations. The noise levels are assumed.
satellites:
  lageos1: {sphere: lageos1, altitude_km: 5890, inclination_deg: 109.84, node_deg: 30}
  lageos2: {sphere: lageos2, altitude_km: 5780, inclination_deg: 52.64, node_deg: 160}
instruments:
  points: {kind: laser_ranges, step: 120, noise: {white: 0.005}, outliers: {share: 0.01, size: 0.5}}
  prediction: {kind: prediction, step: 300}
truth:
  static: {model: EGM2008, max_degree: 30}
  shifts: {C20: [1.0e-9, 2.0e-10]}
