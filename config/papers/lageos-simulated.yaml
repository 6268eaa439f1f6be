# The SIMULATED twin of lageos.yaml: two weeks in a field whose C20 differs from the prior's. Needs no data.
output: results/papers/lageos-simulated
start: 2008-01-06
end: 2008-01-19
references: [results/papers/lageos-simulated/simulated/truth.gfc]
simulate: {mission: lageos, folder: results/papers/lageos-simulated/simulated}
datasets:
  lageos:
    method: slr
    parameter_set: classical
    normal_points: results/papers/lageos-simulated/simulated/points_*
    orbit: results/papers/lageos-simulated/simulated/prediction_*
    stations: results/papers/lageos-simulated/simulated/stations.snx
solutions:
  c20: {datasets: [lageos], coefficients: [C20], interval: month}
validation:
  dataset: lageos
  models:
    - EGM2008
    - {model: EGM2008, max_degree: 12, label: EGM2008 to degree 12}
    - {model: EGM2008, max_degree: 20, label: EGM2008 to degree 20}
    - {model: results/papers/lageos-simulated/simulated/truth.gfc, label: truth}
