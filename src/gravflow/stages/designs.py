"""The quick look, and what each solution of a simulated mission achieves against the truth."""

from pathlib import Path

import numpy as np
import shapely
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from gravflow.arrays import Floats, norm
from gravflow.constants import DAY, EARTH_RADIUS
from gravflow.dayfiles.simulation import Design, DesignsFile, Flight, GroundTrack, QuickNormalsFile, TruthFile
from gravflow.dayfiles.solution import SolutionFile
from gravflow.errors import GravflowError
from gravflow.estimation.triangle import packed_values, strip_of
from gravflow.formats import regions
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField, degrees_and_orders, size
from gravflow.mass.filters import Filter, Filters, gaussian
from gravflow.mass.kernels import KernelMaker
from gravflow.simulate.quick_look import QuickLook
from gravflow.stages.simulation_settings import DesignsSettings, QuickLookSettings

_TRACK_STEP = 60.0  # s between the points of a ground track that are kept
_LONGEST_TRACK = 31  # days that are drawn; more would fill the map


def quick_normals(settings: QuickLookSettings, flights: list[Flight]) -> QuickNormalsFile:
    """Return a dataset's normal matrix under its stated noise."""
    field = GravityField("", np.zeros(size(settings.max_degree)))
    look = QuickLook(
        settings.sensors, dict(zip(settings.satellites, flights, strict=True)), field, settings.orientation
    )
    shares = {}
    for sensor in settings.sensors:
        shares[sensor.name] = sensor.switched_on(len(settings.days), settings.seed, settings.sources).mean(axis=1)
        if (gaps := sensor.keys.gaps) and "gaps" in settings.sources:
            shares[sensor.name] *= np.exp(-gaps.per_day * gaps.longest_seconds / 2 / DAY)
    for number, day in enumerate(settings.days):
        look.add_day(day, {name: float(share[number]) for name, share in shares.items()})
    return QuickNormalsFile(
        triangle=packed_values(slice(0, len(look.matrix)), look.matrix), max_degree=settings.max_degree
    )


def _ground_track(name: str, flight: Flight) -> GroundTrack:
    position = flight.position_itrf
    longitude = np.arctan2(position[:, 1], position[:, 0])
    latitude = np.arcsin(position[:, 2] / norm(position))
    before = np.flatnonzero(np.diff(np.sign(latitude)))
    fraction = latitude[before] / (latitude[before] - latitude[before + 1])
    crossings = np.sort((longitude[before] + fraction * np.diff(np.unwrap(longitude))[before]) % (2 * np.pi))
    gaps = np.diff(crossings, append=crossings[:1] + 2 * np.pi)
    step = (flight.time[1] - flight.time[0]) / np.timedelta64(1, "s")
    kept = slice(0, round(_LONGEST_TRACK * DAY / step), max(1, round(_TRACK_STEP / step)))
    return GroundTrack(
        satellite=name,
        longitude=np.degrees(longitude[kept]),
        latitude=np.degrees(latitude[kept]),
        widest_gap_deg=float(np.degrees(gaps.max(initial=0))),
        mean_altitude_km=float(norm(position).mean() - EARTH_RADIUS) / 1e3,
    )


def _region_kernels(settings: DesignsSettings) -> dict[str, Floats]:
    outlines = {name: shapely.box(*box) for name, box in settings.boxes.items()}
    outlines |= {name: regions.read(Path(file))[""] for name, file in settings.regions.items()}
    if not outlines:
        return {}
    degree, _ = degrees_and_orders(settings.max_degree)
    filters = Filters(
        producer=Filter.of_weights(np.ones(len(degree))),
        ours=Filter.of_weights(gaussian(1e3 * settings.smoothing_km, settings.max_degree)),
        known=Filter.of_weights(degree > 1),
    )
    maker = KernelMaker(filters, destriping=False)
    return {name: maker.of_region(name, outline).restored for name, outline in outlines.items()}


def _add_quick_look(design: Design, files: list[Path], kernels: dict[str, Floats]) -> None:
    unknowns = size(design.max_degree) - FIRST_ESTIMATED
    triangle = sum(np.asarray(QuickNormalsFile.load(file).triangle) for file in files)
    try:
        factor = cholesky(strip_of(np.asarray(triangle), slice(0, unknowns)), lower=True, overwrite_a=True)
    except LinAlgError:
        raise GravflowError(
            f"solutions.{design.name}: its orbits do not determine all coefficients to degree {design.max_degree}.\n"
            "Lower `max_degree`, lengthen the period, or add a polar orbit."
        ) from None
    inverse_factor = solve_triangular(factor, np.eye(unknowns), lower=True, overwrite_b=True)
    design.quick_look = np.r_[np.zeros(FIRST_ESTIMATED), np.linalg.norm(inverse_factor, axis=0)]
    design.region_sigmas = {
        name: float(np.linalg.norm(inverse_factor @ kernel[FIRST_ESTIMATED:])) for name, kernel in kernels.items()
    }


def designs(
    settings: DesignsSettings, true: TruthFile, flights: list[Flight], solutions: list[Path], quick_looks: list[Path]
) -> DesignsFile:
    """Return the errors of each design, with the signal and the ground tracks."""
    mean = true.mean_over(settings.days).to_degree(settings.max_degree)
    signal = mean.coefficients - settings.prior.read().like(mean).coefficients
    kernels = _region_kernels(settings)
    files = zip(settings.solutions, solutions, strict=True)
    models = {name: SolutionFile.load(file, ["fits"]).model.like(mean) for name, file in files}
    normals = dict(zip(settings.quick_looks, quick_looks, strict=True))
    found = []
    for name, keys in settings.designs.items():
        design = Design(name=name, max_degree=settings.max_degree, satellites=keys.satellites)
        if name in models:
            error = models[name].coefficients - mean.coefficients
            design.error = error
            design.formal = models[name].errors
            design.region_errors = {region: float(kernel @ error) for region, kernel in kernels.items()}
            design.by_source = {
                source: models[alone].coefficients - mean.coefficients for source, alone in keys.by_source.items()
            }
        if normals:
            _add_quick_look(design, [normals[dataset] for dataset in keys.datasets], kernels)
        found.append(design)
    return DesignsFile(
        designs=found,
        tracks=[_ground_track(name, flight) for name, flight in zip(settings.satellites, flights, strict=True)],
        signal=signal,
        smoothing_km=settings.smoothing_km,
        region_signals={name: float(kernel @ signal) for name, kernel in kernels.items()},
    )
