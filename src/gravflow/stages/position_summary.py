"""What the report shows of a day's kinematic orbit."""

import numpy as np

from gravflow.arrays import Epochs, Floats, Mask, Matrices, rotate, seconds
from gravflow.dayfiles.positions import PositionsDay, SystemFit
from gravflow.formats.gnss_observations import SYSTEMS
from gravflow.gnss.adjustment import PHASE
from gravflow.gnss.antennas import angles_of
from gravflow.gnss.positioning import Positions
from gravflow.interpolation import interpolate, neighbours
from gravflow.rotations import orbit_axes
from gravflow.series import Series

_ELEVATIONS_DEG = np.arange(-20.0, 91.0, 5.0)  # the edges of the bins
_SKY_BINS = (np.arange(0.0, 361.0, 10.0), np.arange(0.0, 91.0, 5.0))  # of the azimuth, and from the boresight
_POINTS = 10  # which give a low orbit to a millimetre from nodes a minute apart


def _system_fit(found: Positions, records: Mask, at_epoch: Floats, epochs: int) -> SystemFit:
    elevation = 90 - angles_of(found.sight_antenna[records])[1]
    residuals = found.residuals[records]
    by_kind = []
    for values in residuals.T:
        is_used = np.isfinite(values)
        counts = np.histogram(elevation[is_used], _ELEVATIONS_DEG)[0]
        squares = np.histogram(elevation[is_used], _ELEVATIONS_DEG, weights=values[is_used] ** 2)[0]
        by_kind.append(np.sqrt(squares / np.where(counts, counts, np.nan)))
    return SystemFit(
        tracked=np.bincount(at_epoch[records][np.isfinite(residuals[:, PHASE])], minlength=epochs),
        elevations_deg=(_ELEVATIONS_DEG[1:] + _ELEVATIONS_DEG[:-1]) / 2,
        residual_rms=np.column_stack(by_kind),
    )


def _differences(orbit: Series, axes: Matrices, reference: Series) -> Series | None:
    """Return the orbit minus the reference, at the epochs that lie among evenly spaced ones of that."""
    if len(reference) < _POINTS:
        return None
    nodes = seconds(reference.time)
    t = seconds(orbit.time, reference.time[0])
    ends = nodes[neighbours(nodes, t, _POINTS)[:, [0, -1]]]
    is_inside = (ends[:, 0] <= t) & (t <= ends[:, 1]) & (np.diff(ends)[:, 0] < _POINTS * reference.step)
    if not is_inside.any():
        return None
    apart = orbit.values[is_inside] - interpolate(nodes, reference.values[:, :3], t[is_inside], _POINTS)
    return Series.of(orbit.time[is_inside], rotate(axes[is_inside], apart))


def summary(
    name: str, day: str, found: Positions, epochs: Epochs, reference: Series | None, notes: list[str]
) -> PositionsDay:
    """Return the statistics of a day whose receiver has observed at these `epochs`."""
    tracking = found.tracking
    velocity = found.trajectory.velocity()
    shown = found.is_solved & np.isfinite(velocity[:, 0])
    orbit = Series.of(tracking.time[shown], found.trajectory.position[shown])
    axes = orbit_axes(orbit.values, velocity[shown])
    variances = np.einsum("nij,njk,nik->ni", axes, found.covariances[shown], axes)

    time = tracking.time[tracking.ranges.epoch]
    letters = np.array(tracking.names).astype("U1")[tracking.ranges.transmitter]
    at_epoch = np.searchsorted(epochs, time)
    phase = found.residuals[:, PHASE]
    is_used = np.isfinite(phase)
    sky = angles_of(found.sight_antenna[is_used])
    slips = found.passes.follows_slip
    return PositionsDay(
        name=name,
        day=day,
        time=epochs,
        is_solved=np.isin(epochs, tracking.time[found.is_solved]),
        formal_errors=Series.of(orbit.time, np.sqrt(variances)),
        differences=None if reference is None else _differences(orbit, axes, reference),
        systems={
            system: _system_fit(found, letters == letter, at_epoch, len(epochs))
            for system, letter in SYSTEMS.items()
            if letter in found.systems
        },
        sky_sums=np.histogram2d(*sky, _SKY_BINS, weights=phase[is_used])[0],
        sky_counts=np.histogram2d(*sky, _SKY_BINS)[0],
        slips=time[slips],
        is_flagged=found.passes.is_flagged[slips],
        rejected=int((~is_used).sum()),
        notes=notes,
    )
