"""From a day's raw GNSS files to its kinematic orbit, and from many days to the antenna's phase-centre map."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Mask, Matrices, seconds
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.dayfiles.positions import MapEquations, PositionsDay
from gravflow.earth.rotation import EarthRotation
from gravflow.errors import FileError, GravflowError
from gravflow.formats import antex, gnss_files, sp3, sp3_writer
from gravflow.formats.gnss_observations import SYSTEMS, GnssObservations, joined
from gravflow.formats.output import write_text
from gravflow.gnss import phase_centre_map, products
from gravflow.gnss.positioning import Day, Positions, position
from gravflow.gnss.receiver import Receiver
from gravflow.preprocess.alignment import attitude_at
from gravflow.preprocess.cleaning import usable
from gravflow.rotations import symmetric_rows
from gravflow.satellite import Satellite, body_axis
from gravflow.series import Series
from gravflow.stages.clean import clean
from gravflow.stages.position_summary import summary
from gravflow.stages.settings import PositionSettings

_ANY_SATELLITE = "L00"  # in SP3, for one whose description has no such name
_USUAL_LOSS = 0.1  # the share of a day's epochs without a position, beyond which it gets a note


def _observations(settings: PositionSettings) -> GnssObservations:
    """Return the day's records of the chosen systems."""
    whole = joined([gnss_files.read_observations(Path(file)) for file in settings.observations])
    is_chosen = np.isin(whole.transmitter.astype("U1"), [SYSTEMS[system] for system in settings.systems])
    kept = whole[is_chosen & (whole.time.astype("datetime64[D]") == np.datetime64(settings.day))]
    if not len(kept):
        raise GravflowError(f"there are no records of {' or '.join(settings.systems)}.\nChange `systems`.")
    return kept


def _products(settings: PositionSettings) -> products.Products:
    noon = np.datetime64(f"{settings.day}T12", "ns")
    clocks = settings.clocks or settings.orbits
    return products.Products(
        orbits=products.merged([gnss_files.read_orbits(Path(file)) for file in settings.orbits], noon),
        clocks=products.merged([gnss_files.read_clocks(Path(file)) for file in clocks], noon),
        antennas=[
            antenna for file in settings.antennas for antenna in gnss_files.read_antennas(Path(file), receivers=False)
        ],
        biases=[bias for file in settings.biases for bias in gnss_files.read_biases(Path(file))],
    )


def _attitude(settings: PositionSettings, time: Epochs) -> tuple[Matrices, Mask]:
    """Return the rotation from the ITRF to the body, and where it was measured."""
    if settings.attitude is None:
        return np.zeros((len(time), 3, 3)), np.zeros(len(time), bool)
    gcrf_to_body, is_measured = attitude_at(usable(clean(settings.attitude).series), time)
    return gcrf_to_body @ EarthRotation.at(time, settings.orientation).gcrf_to_itrf.transpose(0, 2, 1), is_measured


def _positioned(settings: PositionSettings, for_map: bool, notes: list[str]) -> tuple[Positions, Epochs]:
    """Return the day's positions, and all epochs of its observations."""
    pattern = gnss_files.read_receiver_antenna(Path(settings.phase_centre_map)) if settings.phase_centre_map else None
    try:
        observations = _observations(settings)
        notes += observations.notes
        tracking, sent, antennas = products.matched(
            observations, _products(settings), settings.day, settings.orientation, notes
        )
        epochs = np.unique(observations.time)
        del observations
        satellite = Satellite.from_description(settings.satellite)
        offset = np.array(settings.antenna.offset)
        boresight = body_axis(settings.antenna.boresight)
        receiver = Receiver(satellite, offset, boresight, pattern, *_attitude(settings, tracking.time))
        t = seconds(tracking.time, np.datetime64(settings.day, "ns"))
        found = position(Day(tracking, sent, antennas, receiver, t), settings.elevation_cutoff_deg, for_map)
    except FileError:
        raise
    except GravflowError as error:
        raise GravflowError(f"{', '.join(settings.observations)}: {error}") from None
    return found, epochs


def kinematic_orbit(settings: PositionSettings, path: Path) -> PositionsDay:
    """Write the day's orbit as SP3, and return how it has come about."""
    notes: list[str] = []
    found, epochs = _positioned(settings, False, notes)
    if not found.is_settled:
        notes.append("the weights of the code and the phase have not settled")
    if (lost := 1 - found.is_solved.sum() / len(epochs)) > _USUAL_LOSS:
        notes.append(f"{lost:.0%} of the receiver's epochs have no position")
    orbit = Series.of(
        found.tracking.time,
        found.trajectory.position,
        clock=found.trajectory.clock / SPEED_OF_LIGHT,
        covariance=symmetric_rows(found.covariances),
        new_ambiguity=found.has_new_ambiguity,
    )
    names = [name for name in settings.satellite.identifiers if sp3.LOW_SATELLITE.fullmatch(name)]
    name = names[0] if len(names) == 1 else _ANY_SATELLITE
    write_text(path, sp3_writer.text_of({name: orbit[found.is_solved]}, [sp3.KINEMATIC], notes))
    reference = usable(clean(settings.reference).series) if settings.reference else None
    return summary(settings.name, settings.day, found, epochs, reference, notes)


def map_equations(settings: PositionSettings) -> MapEquations:
    """Return what a day's phases tell of the map."""
    found, _ = _positioned(settings, True, [])
    assert found.map_normals
    matrix, right_side = found.map_normals
    bands = sorted({band for pair in found.tracking.signals for band in pair.bands})
    return MapEquations(day=settings.day, bands=bands, matrix=matrix, right_side=right_side)


def write_map(days: Iterable[MapEquations], path: Path) -> None:
    """Write the map of all these days as ANTEX."""
    matrix = np.zeros((phase_centre_map.NODES,) * 2)
    right_side = np.zeros(phase_centre_map.NODES)
    bands: set[str] = set()
    dates = []
    for day in days:
        matrix += day.matrix
        right_side += day.right_side
        bands.update(day.bands)
        dates.append(day.day)
    antenna = phase_centre_map.as_antenna(phase_centre_map.estimated(matrix, right_side), "GRAVFLOW", sorted(bands))
    comments = [
        f"Estimated from {len(dates)} days, {min(dates)} to {max(dates)}.",
        "Of the ionosphere-free phase, so each band has the same.",
        "North is the direction of flight, and up the boresight.",
    ]
    antex.write(path, [antenna], comments)
