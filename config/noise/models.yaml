# The noises that a mission's description can name. Each is a list of terms in SI units, as docs/config.md describes
# under NoiseTerm. They are requirements and study assumptions, written from memory of the literature, not measurements.

# GRACE-FO's microwave ranging: the receiver, and the oscillator below 1.8 mHz (Darbeheshti et al. 2017).
grace-fo-kbr:
  - {density: 1.0e-6, knee_hz: 0.0018, power: 4, flat_below_hz: 1.0e-4, of_range: true}
# Its laser ranging interferometer (the same).
grace-fo-lri:
  - {density: 5.0e-9, knee_hz: 0.0182, power: 2, of_range: true}
# Its accelerometer, whose y axis is the less sensitive one (the same).
grace-fo-accelerometer:
  - {density: 1.0e-10, knee_hz: 0.005, power: 1, factor: [1, 0, 1]}
  - {density: 1.0e-9, knee_hz: 0.1, power: 1, factor: [0, 1, 0]}
# A star camera sampled every 5 s, which is best about the x axis.
grace-fo-star-camera:
  - {white: 1.0e-5, factor: [1, 4, 4]}
# The laser ranging and the accelerometer of ESA's studies of a next-generation mission.
nggm-laser:
  - {density: 2.0e-8, knee_hz: 0.01, power: 2, of_range: true}
nggm-accelerometer:
  - {density: 1.0e-11, knee_hz: 0.001, power: 4, flat_below_hz: 1.0e-5, upper_knee_hz: 0.1}
# GOCE's diagonal gradients: 10 mE/√Hz in the measurement band, which begins at 5 mHz.
goce-gradiometer:
  - {density: 1.0e-11, knee_hz: 0.005, power: 2}
