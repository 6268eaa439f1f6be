# Zhou et al. (2019): twelve years of GRACE to degree 160, and 72 days of GOCE to degree 210. It needs a cluster.
# The files go in data/. The models under `comparisons` are ICGEM's.
output: results/papers/grace-goce
start: 2003-01-01
end: 2015-04-30
max_degree: 210
prior: {model: data/models/EGM2008.gfc, max_degree: 300}
ocean_tide: {files: data/eot11a/*.gfc, max_degree: 180}
aod1b: {files: data/aod1b/AOD1B_*, max_degree: 100}
report_day: [2005-05-01, 2009-12-01]
report_degrees: [60, 90, 120, 150, 160, 180, 210]
datasets:
  grace:
    method: dynamic
    max_degree: 160
    satellite: grace
    orbit: data/grace/kinematic/*A*
    accelerometer: data/grace/ACC1B_*_A_*
    attitude: data/grace/SCA1B_*_A_*
    partner:
      satellite: grace
      orbit: data/grace/kinematic/*B*
      accelerometer: data/grace/ACC1B_*_B_*
      attitude: data/grace/SCA1B_*_B_*
    ranging: data/grace/KBR1B_*
  goce_orbit:
    method: dynamic
    max_degree: 120
    start: 2009-11-01
    end: 2010-01-11
    satellite: goce
    orbit: data/goce/*SST_PSO_2*.DBL
    approximate_orbit: data/goce/*SST_PSO_2*.DBL
    accelerometer: data/goce/*EGG_NOM_1b*.EEF
    attitude: data/goce/*EGG_NOM_1b*.EEF
  gradients:
    method: gradiometry
    start: 2009-11-01
    end: 2010-01-11
    satellite: goce
    orbit: {files: data/goce/*SST_PSO_2*.DBL, product: reduced_dynamic}
    gradients: data/goce/*EGG_NOM_2*.DBL
    attitude: data/goce/*EGG_NOM_2*.DBL
solutions:  # Satellite-only models: the polar gap is pulled toward zero, and not toward the prior.
  grace: {datasets: [grace]}
  gradients: {datasets: [gradients], regularization: &polar_gap {type: kaula, toward: zero, polar_gap_deg: 6.7}}
  goce: {datasets: [goce_orbit, gradients], regularization: *polar_gap}
  combined: {datasets: [grace, goce_orbit, gradients], regularization: *polar_gap}
comparisons:
  grace:
    reference: {model: data/models/EIGEN-6C4.gfc, label: EIGEN-6C4}
    models: [grace, data/models/AIUB-GRACE03S.gfc, data/models/GGM05S.gfc, data/models/ITSG-Grace2014s.gfc]
    max_degree: 160
  goce:
    reference: &egm2008 {model: data/models/EGM2008.gfc, label: EGM2008}
    models: [gradients, goce, data/models/GO_CONS_GCF_2_DIR_R2.gfc, data/models/GO_CONS_GCF_2_TIM_R2.gfc]
  combined:
    reference: *egm2008
    models: [grace, goce, combined, data/models/GOCO01S.gfc]
