"""Fitting one satellite's approximate orbit to its observed positions, by iteration."""

from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Epochs, Mask, Vectors, norm, rms, rotate, seconds, stretches
from gravflow.earth.rotation import EarthRotation
from gravflow.forces.track import Track
from gravflow.harmonics.field import GravityField
from gravflow.interpolation import interpolate, smoothed
from gravflow.methods.ancillary import SatelliteDay
from gravflow.methods.dynamic.observables import Observable, State
from gravflow.methods.tracking import epoch_shapes, geometry_steps, sample_shapes
from gravflow.orbit.variational import Arc
from gravflow.series import Flag, Series

_ITERATIONS = 4  # at most
# The linear model errs by GM/r⁴ times the square of the approximate orbit's error: at 0.5 m, by 1e-13 m/s².
_NEAR_ENOUGH = 0.5
_SHORT_GAP = 120.0  # s, through which a smooth curve stays within centimetres
_GAP_MARGIN = 1800.0  # s of positions on each side of a longer one, at least, that the orbit in it is fitted to
_POINTS = 4  # of the local polynomials that bring the smooth curve to the grid


@dataclass(frozen=True)
class FittedOrbit:
    """One satellite's orbit over an arc, with its observations linearised about it."""

    arc: Arc
    integrated: State  # under the prior alone, from the best initial state
    approximate: State  # following the observations
    observables: list[Observable]  # the positions, and perhaps the velocities
    iterations: int


def _through_gaps(missed: Vectors, observed: Series, arc: Arc, sampler: Observable) -> tuple[Vectors, Mask]:
    """Return what the integrated orbit misses, and where that is known. In long gaps it follows the dynamics."""
    is_known = observed.measured | observed.has(Flag.BRIDGED)
    t = seconds(observed.time)
    gaps = [gap for gap in stretches(~is_known) if t[gap.stop - 1] - t[gap.start] > _SHORT_GAP]
    if not gaps:
        return missed, is_known
    by_steady_force = arc.motion.solve(arc.axes_gcrf.transpose(0, 2, 1), velocity=False)[0]
    basis = sampler.sample(np.dstack([arc.by_state()[0], by_steady_force]))
    basis /= np.abs(basis).max(axis=(0, 1))
    filled = missed.copy()
    is_filled = is_known.copy()
    for gap in gaps:
        start = t[gap.start]
        end = t[gap.stop - 1]
        margin = max(end - start, _GAP_MARGIN)
        near = is_known & (t > start - margin) & (t < end + margin)
        values = np.linalg.lstsq(basis[near].reshape(-1, basis.shape[2]), missed[near].ravel())[0]
        filled[gap] = basis[gap] @ values
        is_filled[gap] = True
    return filled, is_filled


def observed_within(satellite: SatelliteDay, grid: Epochs) -> Series:
    """Return the satellite's observed orbit from the first to the last epoch of the grid."""
    time = satellite.observed.time
    return satellite.observed[np.searchsorted(time, grid[0]) : np.searchsorted(time, grid[-1], side="right")]


def fit_orbit(
    satellite: SatelliteDay, rows: slice, prior: GravityField, cutoff: float, signs: list[int], with_velocities: bool
) -> FittedOrbit:
    """Integrate, fit the initial state, follow what is left with a smooth curve, and linearise about that."""
    day = satellite.day
    grid = satellite.day.orbit.time[rows]
    observed = observed_within(satellite, grid)
    t = seconds(grid)
    observed_t = seconds(observed.time, grid[0])
    measured = observed.measured
    track = Track.along(grid, day.position[rows], day.velocity[rows], satellite.orientation)
    rotation = EarthRotation.at(observed.time, satellite.orientation)
    observed_gcrf = rotation.to_gcrf(observed.values[:, :3])
    other_forces = (day.perturbation + day.to_itrf(satellite.fusion.acceleration_body))[rows]
    approximate = track.rotation.state_to_gcrf(track.position_itrf, track.velocity_itrf)
    empty = np.zeros(0)
    sampler = Observable("position", satellite.name, observed.time, grid, signs, empty, empty, empty, 0, empty)
    iteration = 0
    change = np.inf
    while change > _NEAR_ENOUGH and iteration < _ITERATIONS:
        iteration += 1
        arc, forcing = Arc.about(track, prior, other_forces)
        position, velocity = arc.orbit(forcing, np.r_[approximate[0][0], approximate[1][0]])
        by_state = arc.by_state()
        missed = (observed_gcrf - sampler.sample(position))[measured].ravel()
        shift = np.linalg.lstsq(sampler.sample(by_state[0])[measured].reshape(-1, 6), missed)[0]
        position = position + by_state[0] @ shift
        velocity = velocity + by_state[1] @ shift
        missed = observed_gcrf - sampler.sample(position)
        smooth_residual = smoothed(*_through_gaps(missed, observed, arc, sampler), observed.step, 2 * cutoff)
        followed_position = position + interpolate(observed_t, smooth_residual, t, _POINTS)
        followed_velocity = velocity + interpolate(observed_t, smooth_residual, t, _POINTS, derivative=True)
        change = rms(norm(followed_position - approximate[0]))
        approximate = followed_position, followed_velocity
        track = track.moved(*track.rotation.state_to_itrf(*approximate))

    axes = sampler.sample(arc.axes_gcrf)[measured]
    kept = observed[measured]
    axes_itrf = axes @ rotation.gcrf_to_itrf[measured].transpose(0, 2, 1)
    common = replace(sampler, time=kept.time, rejected=satellite.rejected_within("orbit", grid))
    reduced = rotate(axes, missed[measured])
    shapes = epoch_shapes(kept, axes_itrf)
    steps = geometry_steps(kept, axes_itrf)
    observables = [replace(common, by_position=axes, reduced=reduced, shapes=shapes, steps=steps)]
    if with_velocities:
        missed = rotation.state_to_gcrf(observed.values[:, :3], observed.values[:, 3:])[1] - sampler.sample(velocity)
        reduced = rotate(axes, missed[measured])
        shapes = sample_shapes(kept, 3)
        observables.append(replace(common, name="velocity", by_velocity=axes, reduced=reduced, shapes=shapes))
    return FittedOrbit(arc, (position, velocity), approximate, observables, iteration)
