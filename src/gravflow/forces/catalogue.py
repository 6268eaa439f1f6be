"""The one list of gravitational perturbations, which serves every method and the simulator."""

from functools import partial

from gravflow.forces import relativity
from gravflow.forces.atmospheric_tide import atmospheric_tide
from gravflow.forces.dealiasing import Dealiasing
from gravflow.forces.ocean_tide import ocean_model, ocean_tide
from gravflow.forces.pole_tide import pole_tide
from gravflow.forces.settings import Perturbations
from gravflow.forces.solid_tide import solid_tide
from gravflow.forces.third_body import planets, third_body
from gravflow.forces.track import Force


def perturbations(chosen: Perturbations, tide_system: str) -> dict[str, Force]:
    """Return the chosen forces by name, to go with a static field in `tide_system`."""
    ocean = chosen.ocean
    air = chosen.air
    pole = chosen.ocean_pole
    aod1b = chosen.aod1b
    known: dict[str, Force] = {
        "sun": partial(third_body, name="sun"),
        "moon": partial(third_body, name="moon"),
        "planets": planets,
        "solid_tide": partial(solid_tide, tide_system=tide_system),
        "ocean_tide": lambda track: ocean_tide(
            track, ocean.max_degree, chosen.minor_waves, ocean_model(ocean.files, ocean.max_degree)
        ),
        "atmospheric_tide": partial(atmospheric_tide, max_degree=air.max_degree, files=air.files),
        "pole_tide": partial(pole_tide, file=next(iter(pole.files), None), max_degree=pole.max_degree),
        "relativity": relativity.schwarzschild,
        "lense_thirring": relativity.lense_thirring,
        "de_sitter": relativity.de_sitter,
    }
    if aod1b:
        known["aod1b"] = Dealiasing(aod1b.files, aod1b.max_degree, aod1b.reach)
    return {name: known[name] for name in chosen.applied}
