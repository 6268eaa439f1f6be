"""Carrying an orbit across long gaps in its positions, so that ranging and accelerometer can go on there."""

import numpy as np

from gravflow.arrays import Floats, duration, norm, rms, seconds
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.errors import GravflowError
from gravflow.forces.track import Track
from gravflow.harmonics.field import GravityField
from gravflow.interpolation import interpolate
from gravflow.methods.ancillary import stretch_starts, with_velocities
from gravflow.methods.bridging import bridged
from gravflow.orbit.propagation import propagate
from gravflow.orbit.variational import Arc
from gravflow.series import Flag, Series

# s. The range rates' equations need the orbit to about a metre, which the forces' errors exceed in a longer gap.
LONGEST_GAP = 3 * 3600.0
_MARGIN = 900.0  # s of positions on each side that the orbit is fitted to
_STEP = 10.0  # s, of the integration
_MOST_MISFIT = 50.0  # m. The forces beside the static field leave less; more is a manoeuvre in the gap.
_SETTLED = 0.1  # m; a smaller change of the orbit ends the iteration
_ITERATIONS = 6  # at most


def _no_force(track: Track) -> Floats:
    return np.zeros(track.position_itrf.shape)


def _fitted(piece: Series, prior: GravityField, orientation: EarthOrientation) -> Series | None:
    """Return the orbit in the prior's field that fits the positions, or None if there is none."""
    smooth, velocity = with_velocities(piece)
    if not len(smooth) or smooth.time[0] != piece.time[0]:
        return None
    measured = piece[piece.measured]
    grid = np.arange(piece.time[0], piece.time[-1] + duration(_STEP), duration(_STEP))
    at = seconds(measured.time, grid[0])
    target = EarthRotation.at(measured.time, orientation).to_gcrf(measured.values[:, :3])
    rotation = EarthRotation.at(grid[:2], orientation)
    state = np.hstack(rotation.state_to_gcrf(smooth.values[:2, :3], velocity[:2]))[0]
    for _ in range(_ITERATIONS):
        track = propagate(state, grid, prior, _no_force, orientation)
        arc = Arc.about(track, prior, _no_force(track))[0]
        missed = target - interpolate(arc.t, track.rotation.to_gcrf(track.position_itrf), at)
        design = interpolate(arc.t, arc.by_state()[0], at).reshape(-1, len(state))
        shift = np.linalg.lstsq(design, missed.ravel())[0]
        if rms(design @ shift) < _SETTLED:
            fits = rms(norm(missed)) < _MOST_MISFIT
            return Series.of(grid, np.hstack([track.position_itrf, track.velocity_itrf])) if fits else None
        state = state + shift
    return None


def _around(orbit: Series, after: int) -> Series:
    """Return the epochs about the gap that ends at the epoch `after`. They stop at any break, or at another gap."""
    t = seconds(orbit.time)
    stretch = np.cumsum(stretch_starts(orbit))
    is_near = (t >= t[after - 1] - _MARGIN) & (t <= t[after] + _MARGIN)
    is_near &= (stretch == stretch[after - 1]) | (stretch == stretch[after])
    first, last = np.flatnonzero(is_near & orbit.measured)[[0, -1]]
    return orbit[first : last + 1]


def without_gaps(orbit: Series, prior: GravityField, orientation: EarthOrientation) -> Series:
    """Return the orbit with flagged epochs in each gap that one orbit can be flown through."""
    if len(orbit) < 2:
        return orbit
    is_short = np.diff(seconds(orbit.time), prepend=-np.inf) <= LONGEST_GAP
    for end in orbit.time[stretch_starts(orbit) & ~orbit.has(Flag.NEW_ARC) & is_short]:
        try:
            through = _fitted(_around(orbit, int(np.searchsorted(orbit.time, end))), prior, orientation)
        except GravflowError:  # no orbit converges, so the arc ends here
            continue
        if through:
            orbit = bridged(orbit, through, Flag.FILLED | Flag.GAP)
    return orbit
