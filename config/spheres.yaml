# Three real weeks of ILRS normal points to ten spheres: weekly and monthly fields to degree 5, C20 and C30 against TN-14.
output: results/spheres
start: 2026-04-12
end: 2026-05-02
max_degree: 5
datasets:
  spheres:
    method: slr
    normal_points: ../shared/data/spheres/normal-points/*.np2.gz
    orbit: ../shared/data/spheres/orbits/*.sp3.gz
    stations: ../shared/data/lageos/stations/SLRF2020_POS+VEL_2025.05.13.snx
    eccentricities: ../shared/data/lageos/stations/ecc_xyz.snx
    ocean_loading: ../shared/data/lageos/stations/ilrsStations.blq
solutions:
  monthly:
    datasets: [spheres]
    interval: month
    c20_reference: ../shared/data/lageos/c20/TN-14_C30_C20_SLR_GSFC.txt
  weekly: {datasets: [spheres], interval: week}
validation:
  dataset: spheres
  models:
    - EGM2008
    - monthly
    - ../shared/data/gravity/egm96_to360.ascii.gz
    - ../shared/data/gravity/JGM3.gfc
    - ../shared/data/gravity/GGM05S.gfc
    - ../shared/data/gravity/ITG-Grace2010s.gfc
    - ../shared/data/gravity/ITSG-Grace2018s.gfc
    - ../shared/data/gravity/eigen-6s.gfc
