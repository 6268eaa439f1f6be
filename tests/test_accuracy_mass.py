"""Mass change from CSR's months, from a simulated pair, and beside other people's packages. Run by `make accuracy`."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import samples
import samples_background as background
import shapely
import xarray
import yaml
from support import DATA, ROOT, command, example, needs_shared, record, run_stages

from gravflow import read_model
from gravflow.arrays import rms
from gravflow.formats import icgem, regions
from gravflow.simulate.truth import true_field

pytestmark = [pytest.mark.accuracy, needs_shared]

PEERS = ROOT / ".venv/peers/bin/python"
needs_peers = pytest.mark.skipif(not PEERS.exists(), reason="`make accuracy` installs gravity-toolkit and shxarray")
HEIGHTS = """
import sys, numpy as np, gravity_toolkit as gt
def read(path):
    return gt.harmonics().from_gfc(path)
a, b = map(read, sys.argv[1:3])
love = gt.load_love_numbers(60, REFERENCE="CF", FORMAT="class")
factors = gt.units(lmax=60).harmonic(*love).cmwe * 2 * np.pi * gt.gauss_weights(300, 60)
clm, slm = ((x - y) * factors[:, None] for x, y in ((a.clm, b.clm), (a.slm, b.slm)))
np.save(sys.argv[3], gt.harmonic_summation(clm, slm, np.arange(-179.5, 180), np.arange(-89.5, 90), LMAX=60).T / 100)
"""
READERS = """
import json, sys, gravity_toolkit as gt
from shxarray.io.icgem import readIcgem
one, other = gt.harmonics().from_gfc(sys.argv[1]), readIcgem(sys.argv[1])
print(json.dumps([one.slm[5, 3], other.cnm.sel(n=5, m=-3).item(), other.sigcnm.sel(n=5, m=-3).item(), one.tide]))
"""


def antarctica():
    """The built-in land south of 60°."""
    return shapely.to_geojson(background.land_in(shapely.box(-180, -90, 180, -60)))


def test_greenland_antarctica_and_the_amazon(folder):
    config = example("mass-change", folder, end="2021-12-31")
    config["mass_change"]["regions"]["antarctica"] = str(samples.put(folder, antarctica(), "antarctica.geojson"))
    output = run_stages(config, "report")
    found = record(output, "mass_change")["regions"]
    table = pd.read_csv(output / "mass_change.trends.csv")
    print("\n", table[~table.unit.str.startswith("cm")].to_string())
    assert found["greenland"]["smoothed_trend_gt_per_year"] == pytest.approx(-153, rel=0.03)
    assert found["greenland"]["trend_gt_per_year"] == pytest.approx(-275, rel=0.1)
    assert found["amazon"]["smoothed_annual_amplitude_gt"] == pytest.approx(1190, rel=0.03)
    assert found["antarctica"]["trend_gt_per_year"] == pytest.approx(-139, abs=39)  # JPL's mascons, to April 2024


@needs_peers
def test_the_water_heights_are_gravity_toolkit_s(folder):
    paths = []
    for number, source in enumerate(sorted((DATA / "monthly/csr").iterdir())[20::150]):
        icgem.write(path := folder / f"model_200{number}-01.gfc", read_model(source), [])
        paths.append(path)
    output = run_stages({"output": str(folder / "out"), "mass_change": {"models": list(map(str, paths))}})
    command(PEERS, "-c", HEIGHTS, *paths, folder / "theirs.npy")
    with xarray.open_dataset(output / "mass_change.nc") as file:
        ours, theirs = -np.diff(file.water_height, axis=0)[0], np.load(folder / "theirs.npy")
    print(f"\nwater heights minus gravity-toolkit's: {rms(ours - theirs) / rms(theirs):.2%} RMS")
    assert rms(ours - theirs) < 0.01 * rms(theirs)


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """Three days of each month, flown in a field whose Amazon holds a seasonal load; and each month's load in Gt."""
    folder, basin, degree = tmp_path_factory.mktemp("year"), DATA / "monthly/amazon.geojson", 16
    config = example("grace-simulated", folder, max_degree=degree, prior={"max_degree": degree}, references=[])
    pattern = background.load_in(lambda x, y: shapely.contains_xy(regions.read(basin)[""], x, y), degree)
    static, loads = (
        true_field(np.random.default_rng(0), degree, degree, 1e-9),
        1500 * np.cos(2 * np.pi * np.arange(12) / 12),
    )
    for month, load in enumerate(loads, 1):
        truth = replace(static, coefficients=static.coefficients + load * pattern * (np.arange(len(pattern)) > 3))
        icgem.write(folder / f"truth/2009-{month:02d}.gfc", truth, [])
        days = {"start": f"2009-{month:02d}-10", "end": f"2009-{month:02d}-12", "output": str(folder / "flights")}
        mission = yaml.safe_load((ROOT / "config/missions/grace.yaml").read_text())
        mission["truth"] = {"static": f"{folder}/truth/2009-{month:02d}.gfc"}
        path = samples.put(folder, yaml.safe_dump(mission, sort_keys=False), "mission.yaml")
        run_stages(config | days | {"simulate": config["simulate"] | {"seed": month, "mission": str(path)}}, "simulate")
    mass = {"models": "pair", "regions": {"amazon": str(basin)}}
    config |= {"start": "2009-01-01", "end": "2009-12-31", "simulate": None, "references": f"{folder}/truth/*.gfc"}
    output = run_stages(
        config | {"solutions": {"pair": {"datasets": "pair", "interval": "month"}}, "mass_change": mass}, "all"
    )
    return output, loads


def test_a_simulated_pair_recovers_a_seasonal_load_within_its_errors(year):
    ours, loads = pd.read_csv(year[0] / "mass_change.csv"), year[1]
    ratio, restored = rms((ours.mass_gt - loads) / ours.sigma_gt), np.polyfit(loads, ours.mass_gt, 1)[0]
    print(f"\nsimulated year: error {rms(ours.mass_gt - loads):.1f} Gt, {ratio:.2f} times sigma_gt")
    print(f"of the true amplitude, mass_gt has {restored:.3f}")
    assert 0.5 < ratio < 1.6  # twelve values
    assert restored == pytest.approx(1, abs=0.1)


@needs_peers
def test_gravity_toolkit_and_shxarray_read_our_months(year):
    model = read_model(path := year[0] / "pair/2009-03-01.gfc")
    *values, tide_system = json.loads(command(PEERS, "-c", READERS, path).stdout.splitlines()[-1])
    assert values == pytest.approx([*[model.cilm[1, 5, 3]] * 2, model.cilm_errors[1, 5, 3]], rel=1e-12, abs=0)
    assert tide_system == model.tide_system
