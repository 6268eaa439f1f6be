# Water heights, and the masses of Greenland, the Amazon basin and the ocean, from CSR's GRACE and GRACE-FO months.
output: results/mass-change
mass_change:
  models: ../shared/data/monthly/csr/*.gfc.gz
  smoothing_km: 300
  degree_one: ../shared/data/monthly/TN-13_GEOC_CSR_RL0602.txt
  replace_c20: ../shared/data/lageos/c20/TN-14_C30_C20_SLR_GSFC.txt
  gia: ../shared/data/monthly/ICE-6G_High_Res_Stokes_trend.txt.gz
  ocean: true  # add `gad` to restore what the de-aliasing has removed
  regions:
    greenland: ../shared/data/monthly/greenland.geojson
    amazon: ../shared/data/monthly/amazon.geojson
