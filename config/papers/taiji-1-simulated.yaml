# The SIMULATED twin of taiji-1.yaml: ten days, compared with their truth. Needs no data.
output: results/papers/taiji-1-simulated
start: 2019-11-01
end: 2019-11-10
max_degree: 20
prior: {model: EGM2008, max_degree: 100}
references: [results/papers/taiji-1-simulated/simulated/truth.gfc]
report_day: 2019-11-01
simulate: {mission: taiji-1, folder: results/papers/taiji-1-simulated/simulated}
datasets:
  gps: &receiver
    method: energy
    satellite: taiji-1
    orbit: results/papers/taiji-1-simulated/simulated/pod_gps_*
    accelerometer: results/papers/taiji-1-simulated/simulated/grs_*
    attitude: results/papers/taiji-1-simulated/simulated/attitude_*
    unweighted: true
  beidou: {<<: *receiver, orbit: results/papers/taiji-1-simulated/simulated/pod_bds_*}
  gps_weighted: {<<: *receiver, unweighted: false}
solutions:
  gps: {datasets: [gps], regularization: tikhonov}
  beidou: {datasets: [beidou], regularization: tikhonov}
  gps_weighted: {datasets: [gps_weighted], regularization: tikhonov}
comparisons:
  paper: results/papers/taiji-1-simulated/simulated/truth.gfc
