# Two SIMULATED days of Taiji-1, from RINEX to the field: once with GPS and once with BeiDou, as Wu et al. (2022) compare.
output: results/taiji-gnss
start: 2019-11-01
end: 2019-11-02
max_degree: 20
prior: {model: EGM2008, max_degree: 100}
references: [results/taiji-gnss/simulated/truth.gfc]

simulate: {mission: taiji-1, folder: results/taiji-gnss/simulated, raw_gnss: {step: 10}}

datasets:
  gps: &dataset
    method: dynamic
    satellite: taiji-1
    gnss: &receiver
      systems: [gps]
      observations: results/taiji-gnss/simulated/observations_*.rnx.gz
      orbits: results/taiji-gnss/simulated/orbits_*.sp3.gz
      clocks: results/taiji-gnss/simulated/clocks_*.clk.gz
      antennas: results/taiji-gnss/simulated/transmitters.atx
      reference_orbit: results/taiji-gnss/simulated/true_orbit_*.csv.gz  # only for the report
    accelerometer: results/taiji-gnss/simulated/grs_*.csv.gz
    attitude: results/taiji-gnss/simulated/attitude_*.csv.gz
  beidou:
    <<: *dataset
    gnss: {<<: *receiver, systems: [beidou]}

solutions:
  gps: {datasets: [gps]}
  beidou: {datasets: [beidou]}
