"""Our simulator beside an independent one, the quick look beside the whole loop, and the Bender study."""

import numpy as np
import pytest
import yaml
from support import ROOT, example, needs_shared, pair_flight, snakemake
from test_accuracy_pair import BANDS, by_band

from gravflow.arrays import rms
from gravflow.dayfiles.simulation import DesignsFile
from gravflow.harmonics.field import degrees_and_orders

pytestmark = pytest.mark.accuracy

INSTRUMENTS = ["positions", "ranging", "accelerometer", "calibration", "attitude", "gaps"]
DEGREES, ORDERS = degrees_and_orders(40)


def in_bands(values):
    return {band: rms(values[(first <= DEGREES) & (last >= DEGREES)]) for band, (first, last) in BANDS.items()}


def designs_of(config):
    snakemake(config)
    return DesignsFile.load(f"{config['output']}/work/designs.h5").designs


@needs_shared
@pytest.mark.parametrize(("grade", "flaws"), [("instruments", INSTRUMENTS), ("flight", [*INSTRUMENTS, "aliasing"])])
def test_the_described_pair_has_the_errors_of_the_independent_flight(folder, grade, flaws):
    theirs = pair_flight(grade, folder / "theirs")
    snakemake(theirs)
    expected, _ = by_band(theirs, f"the reference flight, {grade}")
    config = {key: theirs[key] for key in ("start", "end", "max_degree", "prior", "forces", "subdaily_eop")}
    simulate = {"mission": "grace-fo", "folder": str(folder / "ours"), "flaws": flaws, "quick_look": "beside"}
    (design,) = designs_of(config | {"output": str(folder / "out"), "simulate": simulate})
    for kind, errors in design.all_errors.items():
        print(f"our description, {kind}:", *(f"{band} {size:.3g};" for band, size in in_bands(errors).items()))
    for band in ("11 to 25", "26 to 40"):
        assert in_bands(design.error)[band] == pytest.approx(expected[band], rel=0.25)


def test_the_quick_look_is_a_lower_bound_for_a_pair(folder):
    """The loop estimates the calibration and the noise, so its errors are 1.3 to 1.4 times as large."""
    mission = yaml.safe_load((ROOT / "config/missions/grace-fo.yaml").read_text())
    mission["truth"] = {"offsets": {"size": 1e-10}}
    (folder / "static.yaml").write_text(yaml.safe_dump(mission | {"aliasing": None}, sort_keys=False))
    flaws = [flaw for flaw in INSTRUMENTS if flaw != "calibration"]
    simulate = {"mission": str(folder / "static.yaml"), "folder": str(folder), "flaws": flaws, "quick_look": "beside"}
    period = {"start": "2021-03-01", "end": "2021-03-04"}
    field = {"max_degree": 20, "prior": {"max_degree": 20}, "forces": ["sun", "moon"]}
    (design,) = designs_of(period | field | {"output": str(folder / "out"), "simulate": simulate})
    above_c20 = degrees_and_orders(20)[0] > 2
    factor = rms(design.formal[above_c20]) / rms(design.quick_look[above_c20])
    print(f"\nthe loop's formal errors over the quick look's: {factor:.2f}")
    assert 1 < factor < 1.5


def test_a_second_pair_cuts_the_error_and_removes_the_stripes(folder):
    polar, both = designs_of(example("bender", folder))
    print("\npolar", in_bands(polar.error), "\nboth", in_bands(both.error))
    assert rms(polar.error) > 2.5 * rms(both.error)  # 2.8 is measured

    def striping(error):
        """Stripes are errors near the sectorials."""
        is_high = DEGREES > 20
        return rms(error[is_high & (np.abs(ORDERS) > 0.7 * DEGREES)]) / rms(
            error[is_high & (np.abs(ORDERS) < 0.3 * DEGREES)]
        )

    print(f"near-sectorial over near-zonal errors: {striping(polar.error):.1f} and {striping(both.error):.1f}")
    assert striping(both.error) < striping(polar.error) / 2
