# The SIMULATED twin of grace-goce.yaml: four days of a pair and three of GOCE, to degree 36. Needs no data.
output: results/papers/grace-goce-simulated
start: 2009-10-31
end: 2009-11-03
max_degree: 36
prior: {model: EGM2008, max_degree: 60}
references: [{model: results/papers/grace-goce-simulated/simulated/truth.gfc, label: truth}]
report_degrees: [10, 20, 30, 36]
simulate: {mission: grace-goce, folder: results/papers/grace-goce-simulated/simulated}
datasets:
  grace:
    method: dynamic
    satellite: grace
    orbit: results/papers/grace-goce-simulated/simulated/orbit_a_*
    accelerometer: results/papers/grace-goce-simulated/simulated/accelerometer_a_*
    attitude: results/papers/grace-goce-simulated/simulated/attitude_a_*
    partner:
      satellite: grace
      orbit: results/papers/grace-goce-simulated/simulated/orbit_b_*
      accelerometer: results/papers/grace-goce-simulated/simulated/accelerometer_b_*
      attitude: results/papers/grace-goce-simulated/simulated/attitude_b_*
    ranging: results/papers/grace-goce-simulated/simulated/ranging_*
  goce_orbit:
    method: dynamic
    start: 2009-11-01
    satellite: goce
    orbit: results/papers/grace-goce-simulated/simulated/orbit_goce_*
    accelerometer: results/papers/grace-goce-simulated/simulated/accelerometer_goce_*
    attitude: results/papers/grace-goce-simulated/simulated/gradiometer_attitude_goce_*
  gradients:
    method: gradiometry
    start: 2009-11-01
    satellite: goce
    orbit: results/papers/grace-goce-simulated/simulated/orbit_goce_*
    attitude: results/papers/grace-goce-simulated/simulated/gradiometer_attitude_goce_*
    gradients: results/papers/grace-goce-simulated/simulated/gradients_goce_*
solutions:
  grace: {datasets: [grace]}
  gradients: {datasets: [gradients], regularization: &polar_gap {type: kaula, toward: zero, polar_gap_deg: 6.7}}
  goce: {datasets: [goce_orbit, gradients], regularization: *polar_gap}
  combined: {datasets: [grace, goce_orbit, gradients], regularization: *polar_gap}
comparisons:
  paper: truth
