"""From a satellite's downsampled instruments to the frames and forces along its orbit."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gravflow.arrays import Vectors
from gravflow.dayfiles.ancillary import AncillaryDay, Drag, ShownForces
from gravflow.dayfiles.instrument import DownsampledDay
from gravflow.errors import FileError, GravflowError
from gravflow.forces.catalogue import perturbations
from gravflow.formats.instruments import read_recording
from gravflow.formats.recording import GRADIENT_FORMAT
from gravflow.methods.ancillary import even_grid, resampled, with_velocities
from gravflow.methods.bridging import bridged
from gravflow.methods.gaps import without_gaps
from gravflow.methods.method import AtGradients, Grid
from gravflow.methods.modelling import Craft, Environment, model_day, without_antenna_offset
from gravflow.methods.tilt import tilt
from gravflow.preprocess.fusion import calibrate
from gravflow.satellite import Satellite
from gravflow.series import Series
from gravflow.stages.settings import ForceSettings

_SHOWN_STEP = 60.0  # s between the epochs at which each force is kept for the report
_STAND_INS = {"accelerometer": "the force model", "attitude": "the nominal attitude", "approximate_orbit": "nothing"}
_FEWEST_READINGS = 20  # fewer cannot be interpolated
_MASSES = 1.0, 1e6  # kg, from a CubeSat to the space station


def _satellite(settings: ForceSettings) -> Satellite:
    satellite = Satellite.from_description(settings.satellite)
    if not settings.mass:
        return satellite
    recordings = [read_recording(Path(file), "mass") for file in settings.mass]
    dry_mass = settings.satellite.dry_mass or 0
    if not dry_mass and any(recording.gas_only for recording in recordings):
        remedy = "Give `dry_mass` in the satellite's description, or remove `mass` from the dataset."
        raise FileError(settings.mass[0], "gives the mass of the gas alone.", remedy)
    masses = np.concatenate(
        [recording.series.values[:, 0] + (dry_mass if recording.gas_only else 0) for recording in recordings]
    )
    if not _MASSES[0] < (mass := float(np.median(masses))) < _MASSES[1]:
        raise FileError(settings.mass[0], f"gives a mass of {mass:g} kg.", "Remove `mass` from the dataset.")
    return replace(satellite, mass=mass)


def absence_note(kind: str) -> str:
    """Return the note of a day that lacks an instrument."""
    return f"no {kind} data: {_STAND_INS[kind]} stands in"


def _without_forces(settings: ForceSettings, instruments: dict[str, DownsampledDay]) -> AncillaryDay:
    notes = [note for day in instruments.values() for note in day.notes]
    for kind in settings.sensors:
        if kind not in instruments or len(instruments[kind].series) < _FEWEST_READINGS:
            notes.append(absence_note(kind))
    return AncillaryDay(
        quality={kind: day.quality for kind, day in instruments.items()},
        notes=notes,
        inputs={file: sha for day in instruments.values() for file, sha in day.inputs.items()} | settings.checksums,
        forces=settings.forces.applied,
        surface_forces=["drag", "solar_pressure", "earth_radiation"] if settings.surface else [],
        antenna_offset=settings.antenna_offset,
        rejected=instruments["orbit"].rejected,
        orientation=settings.orientation,
    )


def _add_forces(result: AncillaryDay, orbit: Series, velocity: Vectors, craft: Craft, models: Environment) -> None:
    day, by_force = model_day(orbit, velocity, craft, models, result.notes)
    shown = slice(None, None, max(1, round(_SHOWN_STEP / orbit.step)))
    result.day = day
    result.shown = ShownForces(orbit.time[shown], {name: force[shown] for name, force in by_force.items()})
    result.calibration = calibrate(orbit.step, day.measured_body, day.bias_level, day.surface_parts_body)
    if result.quality["orbit"].celestial:
        result.tilt = tilt(day, models.prior, models.orientation)
    result.satellite = Drag(craft.satellite.drag_coefficient, craft.satellite.along_track.tolist())


def ancillary(
    settings: ForceSettings, instruments: dict[str, DownsampledDay], gradients: DownsampledDay | None
) -> AncillaryDay:
    """Return the forces on the orbit's own epochs, on an integration grid, or on the epochs of the `gradients`."""
    result = _without_forces(settings, instruments)
    series = {kind: day.series for kind, day in instruments.items()}
    craft = Craft(_satellite(settings), series.get("accelerometer"), series.get("attitude"))
    epochs = settings.epochs
    if "approximate_orbit" in series:
        try:
            series["orbit"] = bridged(series["orbit"], series["approximate_orbit"])
        except GravflowError as error:
            raise GravflowError(f"{', '.join(instruments['approximate_orbit'].inputs)}: {error}") from None
    prior = settings.prior.read()
    if isinstance(epochs, Grid) and epochs.has_links:
        series["orbit"] = without_gaps(series["orbit"], prior, settings.orientation)
    orbit, velocity = with_velocities(series["orbit"])
    tides = False
    if not len(orbit):
        return result
    if isinstance(offset := settings.antenna_offset, tuple):
        orbit, velocity = without_antenna_offset(orbit, velocity, craft, settings.orientation, np.array(offset))
    if isinstance(epochs, Grid):
        result.observed = orbit
        orbit, velocity = resampled(orbit, velocity, even_grid(orbit, epochs.step, epochs.has_links))
    elif isinstance(epochs, AtGradients) and gradients:
        result.observed = orbit
        orbit, velocity = resampled(orbit, velocity, gradients.series.time)
        tides = GRADIENT_FORMAT not in gradients.formats if epochs.tides is None else epochs.tides
    if len(orbit) > 1:
        forces = perturbations(settings.forces, prior.tide_system)
        models = Environment(prior, forces, settings.orientation, settings.surface, tides)
        try:
            _add_forces(result, orbit, velocity, craft, models)
        except FileError:
            raise
        except GravflowError as error:
            blamed = instruments.get("attitude", instruments["orbit"])
            raise GravflowError(f"{', '.join(blamed.inputs)}: {error}") from None
    return result
