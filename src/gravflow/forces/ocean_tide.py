"""Ocean tides, by default FES2004 (Lyard et al. 2006), with the minor waves by admittance (IERS section 6.3)."""

from functools import cache

import numpy as np

from gravflow.arrays import Floats, Integers, Vectors, rms
from gravflow.earth.tidal_arguments import wave_table
from gravflow.forces.track import Track
from gravflow.forces.waves import model_in, pull_of_waves
from gravflow.formats.tides import TideModel, name_of
from gravflow.harmonics.field import C20, resized
from gravflow.harmonics.loading import LOAD_K2, stokes_per_water_height
from gravflow.resources import DATA

_DEGREES_PER_HOUR = np.array([14.4920521, 0.5490165, 0.0410686, 0.0046418, 0.0022064, 0.0000020])  # Doodson's angles
_NODAL = (0, 0, 0, 0, 1, 0), (0, 0, 0, 0, 2, 0)  # Ω1 and Ω2, of 18.6 and 9.3 years
_TILT_FACTOR = 1 + 0.29525 - 0.6078  # 1 + k2 - h2 of the elastic Earth, IERS chapters 6 and 7
# The waves that others are inferred from. Not Ω1 and Ω2, which are set to equilibrium; not Sa, S1 and S2, which answer
# to the weather too; not P1, which is so near K1 that the slope between them is noise; and not the small ones, to which
# shallow water adds.
_PIVOTS = {"SSA", "MM", "MF", "MTM", "MSQ", "Q1", "O1", "K1", "J1", "2N2", "N2", "M2", "K2"}
_CHECKED = {"O1", "K1", "M2", "S2"}  # large waves, on whose low degrees all models agree
_CHECKED_DEGREE = 6
_AGREEMENT = 0.3  # relative; real models differ by a few per cent


@cache
def published_fes2004() -> TideModel:
    """Return FES2004 as the IERS gives it."""
    with np.load(DATA / "fes2004.npz") as table:
        return TideModel(table["multipliers"], table["coefficients"] * 1e-16)


@cache
def _potential() -> dict[tuple[int, ...], float]:
    """Return each wave's amplitude in the tide-generating potential, in m."""
    multipliers, amplitudes = wave_table("tide_potential")
    return dict(zip(map(tuple, multipliers.astype(int).tolist()), amplitudes[:, 0], strict=True))


def equilibrium_c20(amplitude: float) -> float:
    """Return the change of C20 from a global ocean in equilibrium with a zonal wave (IERS section 6.3.2 and Eq.

    6.21).

    The water stands high where the potential does, so the change has the amplitude's sign, as the solid tide's has.
    """
    height = _TILT_FACTOR * amplitude / np.sqrt(4 * np.pi)
    return float(stokes_per_water_height(2, LOAD_K2) * height)


def _wrong_nodal_waves(model: TideModel) -> dict[int, float]:
    """Return the equilibrium C20 of the nodal waves that have the opposite sign, by their rows."""
    waves = list(map(tuple, model.multipliers.tolist()))
    equilibrium = {waves.index(wave): equilibrium_c20(_potential()[wave]) for wave in _NODAL if wave in waves}
    return {row: value for row, value in equilibrium.items() if model.patterns[row, 0, C20] * value < 0}


def _in_equilibrium(model: TideModel) -> TideModel:
    patterns = model.patterns.copy()
    for row, value in _wrong_nodal_waves(model).items():
        patterns[row, 0, C20] = value
    return TideModel(model.multipliers, patterns)


@cache
def fes2004() -> TideModel:
    """Return FES2004 with Ω1 and Ω2 in equilibrium.

    The IERS's table means them to be, but has them with the opposite sign.
    """
    return _in_equilibrium(published_fes2004())


@cache
def ocean_model(files: tuple[str, ...], max_degree: int) -> TideModel:
    """Return the model in `files`, or else FES2004, with Ω1 and Ω2 in equilibrium."""
    return _in_equilibrium(model_in(files, max_degree)) if files else fes2004()


def _checked_patterns(model: TideModel) -> dict[str, Floats]:
    """Return the low degrees of each wave, by its name."""
    return {name_of(tuple(wave)): resized(patterns, _CHECKED_DEGREE) for wave, patterns in zip(*model, strict=True)}


def doubts(files: tuple[str, ...]) -> list[str]:
    """Return the warnings about a model from files. A wrong unit or phase shows against FES2004."""
    model = model_in(files, _CHECKED_DEGREE)
    patterns = _checked_patterns(model)
    reference = _checked_patterns(fes2004())
    notes = []
    if _wrong_nodal_waves(model):
        notes.append("Ω1 and Ω2 have the wrong sign for equilibrium tides, and are replaced by those")
    if lacking := sorted((_CHECKED | {"OM1"}) - set(patterns)):
        notes.append(f"the model lacks {', '.join(lacking)}")
    for name in sorted(_CHECKED & set(patterns)):
        if rms(patterns[name] - reference[name]) > _AGREEMENT * rms(reference[name]):
            ratio = rms(patterns[name]) / rms(reference[name])
            notes.append(f"{name} is unlike FES2004's, and {ratio:.2g} times its size: check the unit and the phase")
    return notes


@cache
def admittance(waves: tuple[tuple[int, ...], ...]) -> tuple[Integers, Floats]:
    """Return every wave's multipliers, and its share of each of these main waves' patterns (IERS Eq. 6.16)."""
    main = list(waves)
    height = _potential()
    minor = [wave for wave in height if wave not in main]
    shares = np.zeros((len(minor), len(main)))
    for row, wave in zip(shares, minor, strict=True):
        pivots = [pivot for pivot in main if pivot[0] == wave[0] and pivot in height and name_of(pivot) in _PIVOTS]
        pivots.sort(key=lambda pivot: float(pivot @ _DEGREES_PER_HOUR))
        speeds = np.reshape(pivots, (-1, 6)) @ _DEGREES_PER_HOUR
        for pivot, hat in zip(pivots, np.eye(len(pivots)), strict=True):
            row[main.index(pivot)] = np.interp(wave @ _DEGREES_PER_HOUR, speeds, hat) * height[wave] / height[pivot]
    return np.array(main + minor), np.vstack([np.eye(len(main)), shares])


def ocean_tide(track: Track, max_degree: int = 50, minor_waves: bool = True, model: TideModel | None = None) -> Vectors:
    """Return the acceleration by the ocean tides of a model, by default FES2004."""
    main, patterns = model or fes2004()
    if minor_waves:
        waves, shares = admittance(tuple(map(tuple, main.tolist())))
    else:
        waves = main
        shares = np.eye(len(main))
    return pull_of_waves(track, patterns, max_degree, waves, shares)
