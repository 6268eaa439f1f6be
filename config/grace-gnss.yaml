# One real day of GRACE A's raw GPS: the kinematic orbit is computed first, and compared with JPL's in the report.
output: results/grace-gnss
start: 2007-03-21
end: 2007-03-21
max_degree: 10
references: [EGM2008]
datasets:
  grace:
    method: dynamic
    satellite: grace
    gnss:
      observations: ../shared/data/grace-a-2007-03-21/*.07o.gz
      orbits: ../shared/data/grace-a-2007-03-21/cod*.sp3.gz
      clocks: ../shared/data/grace-a-2007-03-21/cod*.clk.gz
      antennas: ../shared/data/grace-a-2007-03-21/igs05_1402.atx.gz
      reference_orbit: ../shared/data/grace-a-2007-03-21/GRAA_07_080.sp3.gz
