# Wu et al. (2022): Taiji-1's November 2019, by plain least squares as in the paper, and with a noise model.
# The mission's files are not public. Put them in data/taiji-1, and name their `columns` and `units` if they need it.
output: results/papers/taiji-1
start: 2019-11-01
end: 2019-11-30
max_degree: 20
prior: {model: EGM2008, max_degree: 100}
report_day: 2019-11-01
datasets:
  gps: &receiver
    method: energy
    satellite: taiji-1
    orbit: data/taiji-1/pod_gps_*
    accelerometer: data/taiji-1/grs_*
    attitude: data/taiji-1/attitude_*
    unweighted: true
  beidou: {<<: *receiver, orbit: data/taiji-1/pod_bds_*}
  gps_weighted: {<<: *receiver, unweighted: false}
solutions:
  gps: {datasets: [gps], regularization: tikhonov}
  beidou: {datasets: [beidou], regularization: tikhonov}
  gps_weighted: {datasets: [gps_weighted], regularization: tikhonov}
comparisons:
  paper: EGM2008
