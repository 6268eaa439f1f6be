# Jäggi et al.: gravity models ranked by weekly fits to both LAGEOS, and C20, with the paper's own parameters.
# The paper ranks in 2008 and estimates C20 in 2009; this does both in both. The files go in data/, and the models are ICGEM's.
output: results/papers/lageos
start: 2007-12-30
end: 2010-01-02
datasets:
  lageos:
    method: slr
    parameter_set: classical
    normal_points: data/lageos/normal-points/*  # CSTG or CRD
    orbit: data/lageos/orbits/*.sp3.gz
    stations: data/lageos/stations/SLRF*.snx
    eccentricities: data/lageos/stations/ecc_xyz.snx
    ocean_loading: data/lageos/stations/*.blq
    data_handling: data/lageos/stations/ILRS_Data_Handling_File*.snx  # the selected sites' range biases
solutions:
  c20: {datasets: [lageos], coefficients: [C20], interval: month, c20_reference: data/lageos/TN-11_C20_SLR.txt}
validation:
  dataset: lageos
  models:
    - EGM2008
    - {model: EGM2008, max_degree: 14, label: EGM2008 to degree 14}
    - {model: EGM2008, max_degree: 20, label: EGM2008 to degree 20}
    - data/models/JGM3.gfc
    - data/models/EGM96.gfc
    - data/models/eigen-gl04c.gfc
    - data/models/eigen-51c.gfc
    - {model: data/models/ITG-Grace2010s.gfc, zero_degree_one: false, label: ITG-GRACE2010}
    - {model: data/models/ITG-Grace2010s.gfc, label: ITG-GRACE2010 mod}
    - data/models/AIUB-CHAMP03S.gfc
    - data/models/AIUB-GRACE03S.gfc
    - data/models/GO_CONS_GCF_2_DIR_R2.gfc
    - data/models/GOCO02S.gfc
