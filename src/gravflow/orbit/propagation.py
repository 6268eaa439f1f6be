"""Orbits from an initial state: Newton's iteration on the linearised equation of motion."""

import numpy as np

from gravflow.arrays import Epochs, Floats, Matrices, Vectors, norm, rotate, seconds
from gravflow.compilation import compiled
from gravflow.constants import EARTH_J2, EARTH_RADIUS, GM_EARTH
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.errors import GravflowError
from gravflow.forces.track import Force, Track
from gravflow.harmonics.evaluate import acceleration, gradient_tensor
from gravflow.harmonics.field import GravityField
from gravflow.orbit.gauss_jackson import CENTRAL, LinearMotion

_GRADIENT_DEGREE = 30  # higher degrees change the gravity gradient by 1e-5 of itself
_REVOLUTIONS = 4  # integrated at a time, so that the first guess stays within a few kilometres
_MOST_ITERATIONS = 20  # a sound start needs only a few
_SAME_FORCES = 30  # m that the orbit may move before the small forces, which are costly, are evaluated again
_CONVERGED = 1e-3  # m of change in an iteration; the error that is left is of second order in it


def gradient_gcrf(field: GravityField, track: Track) -> Matrices:
    """Return the gravity gradient along a track in the GCRF's axes, from the field's low degrees."""
    to_itrf = track.rotation.gcrf_to_itrf
    tensor = gradient_tensor(field.to_degree(min(field.max_degree, _GRADIENT_DEGREE)), track.position_itrf)
    return to_itrf.transpose(0, 2, 1) @ tensor @ to_itrf


def linearised(field: GravityField, track: Track, perturbation_itrf: Vectors) -> tuple[Matrices, Vectors]:
    """Return the equation of motion about a track, in the GCRF: its gravity gradient and its forcing.

    Its error is of second order in the distance between the track and the orbit that is sought.
    """
    gradient = gradient_gcrf(field, track)
    to_gcrf = track.rotation.to_gcrf
    total_acceleration = to_gcrf(acceleration(field, track.position_itrf) + perturbation_itrf)
    return gradient, total_acceleration - rotate(gradient, to_gcrf(track.position_itrf))


@compiled
def _oblate_rate(state: Floats) -> Floats:
    r = state[:3]
    square = (r * r).sum()
    oblate = 1.5 * EARTH_J2 * EARTH_RADIUS**2 / square
    rate = np.empty(6)
    rate[:3] = state[3:]
    rate[3:] = -GM_EARTH / square**1.5 * r * (1 + oblate * (1 - 5 * r[2] ** 2 / square))
    rate[5] -= GM_EARTH / square**1.5 * r[2] * 2 * oblate
    return rate


@compiled
def _first_guess(start: Floats, step: float, count: int) -> Floats:
    """Return `count` states about an oblate Earth, by the classical Runge-Kutta method."""
    states = np.empty((count, 6))
    states[0] = start
    for n in range(count - 1):
        k1 = _oblate_rate(states[n])
        k2 = _oblate_rate(states[n] + step / 2 * k1)
        k3 = _oblate_rate(states[n] + step / 2 * k2)
        k4 = _oblate_rate(states[n] + step * k3)
        states[n + 1] = states[n] + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return states


def _window(start: Floats, track: Track, field: GravityField, perturbation: Force, step: float) -> Floats:
    states = _first_guess(start, step, len(track.time))
    small_forces = np.zeros((len(states), 3))
    evaluated_at = None
    change = np.inf
    for _ in range(_MOST_ITERATIONS):
        track = track.moved(*track.rotation.state_to_itrf(states[:, :3], states[:, 3:]))
        if change < np.inf and (evaluated_at is None or norm(states[:, :3] - evaluated_at).max() > _SAME_FORCES):
            small_forces = perturbation(track)
            evaluated_at = states[:, :3]
        gradient, forcing = linearised(field, track, small_forces)
        motion = LinearMotion(gradient, step)
        before = states
        states = np.concatenate(motion.solve(forcing[..., None], start[:, None]), axis=1)[..., 0]
        change = norm(states[:, :3] - before[:, :3]).max()
        if change < _CONVERGED and evaluated_at is not None:
            return states
    raise GravflowError(f"The orbit from {track.time[0]} does not converge. Check its initial state and the step.")


def propagate(
    start_gcrf: Floats,
    time: Epochs,
    field: GravityField,
    perturbation: Force,
    orientation: EarthOrientation,
) -> Track:
    """Return the orbit at evenly spaced epochs, rising or falling, from its state at the first."""
    step = float(seconds(time[:2])[1])
    period = 2 * np.pi * np.sqrt(norm(start_gcrf[:3]) ** 3 / GM_EARTH)
    windows = max(1, int((len(time) - 1) / max(_REVOLUTIONS * period / abs(step), CENTRAL)))
    edges = np.linspace(0, len(time) - 1, windows + 1).astype(int)
    rotation = EarthRotation.at(time, orientation)
    states = np.tile(start_gcrf, (len(time), 1))
    track = Track(time, states[:, :3], states[:, 3:], orientation, rotation)
    for index in range(windows):
        # Running on past the join keeps the one-sided formulas at the end out of the result.
        part = slice(edges[index], edges[index + 1] + CENTRAL)
        states[part] = _window(states[part.start].copy(), track[part], field, perturbation, step)
    return track.moved(*rotation.state_to_itrf(states[:, :3], states[:, 3:]))
