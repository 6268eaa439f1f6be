"""Whether a celestial orbit has the Earth's pole. One of date that is taken for the GCRF has not.

The orbit's angular momentum answers to the torque of the flattening, which is about the true pole. The pole's shift is
fitted to what the modelled torque leaves, in the frequency domain, where the residuals' own spectrum gives the weights.
So the prior's errors count as noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from gravflow.arrays import Floats, Vectors, dot, norm, runs, seconds
from gravflow.earth.orientation import EarthOrientation
from gravflow.earth.rotation import EarthRotation
from gravflow.harmonics.evaluate import acceleration
from gravflow.harmonics.field import C20, GravityField
from gravflow.interpolation import running_integral
from gravflow.methods.ancillary import Ancillary
from gravflow.series import Flag

_SEGMENT = 10_800.0  # s: two revolutions, so that their harmonics are resolved
_FEWEST_SEGMENTS = 3  # whose mean gives the spectrum
_SMOOTHED_BINS = 3  # neighbouring frequencies that share one weight
_TAPER_LOSS = 2.0  # under a Hann window, neighbouring frequencies are not independent
_ROUNDS = 4  # the spectrum is that of what the fit leaves


@dataclass(frozen=True)
class Tilt:
    """The pole's shift toward the GCRF's x and y axes, in radians."""

    angles: list[float]
    errors: list[float]


def _torque_partials(position: Vectors, pole: Vectors, field: GravityField) -> Floats:
    """Return the derivatives (epoch, 3, angle) of the torque r × g = 3 √5 C20 GM a² (r·p) (r × p) / r⁵."""
    size = 3 * np.sqrt(5) * field.coefficients[C20] * field.gm * field.radius**2 / norm(position) ** 5
    parts = [
        (position @ shift)[:, None] * np.cross(position, pole)
        + dot(position, pole)[:, None] * np.cross(position, shift)
        for shift in np.eye(3)[:2]
    ]
    return np.asarray(size[:, None, None] * np.stack(parts, axis=2))


def _segments(day: Ancillary, prior: GravityField, orientation: EarthOrientation) -> Floats:
    """Return the partial derivatives, and the angular momentum minus the integrated torque.

    The result is shaped (segment, epoch, 3, column).
    """
    rotation = EarthRotation.at(day.orbit.time, orientation)
    t = seconds(day.orbit.time)
    position, velocity = rotation.state_to_gcrf(day.position, day.velocity)
    force = acceleration(prior, day.position) + day.perturbation + day.to_itrf(day.surface_parts_body.sum(axis=1))
    partials = _torque_partials(position, rotation.gcrf_to_itrf[:, 2], prior)
    rates = np.dstack([partials, -np.cross(position, rotation.to_gcrf(force))]).reshape(len(t), -1)
    size = round(_SEGMENT / day.orbit.step)
    segments = [np.zeros((0, 3, 3))]
    for run in (run for run in runs(day.orbit.has(Flag.NEW_ARC)) if run.stop - run.start >= size):
        columns = running_integral(t[run], rates[run]).reshape(-1, 3, 3)
        columns[..., 2] += np.cross(position[run], velocity[run])
        segments.append(columns[: len(columns) // size * size])
    return np.vstack(segments).reshape(-1, size, 3, 3)


def tilt(day: Ancillary, prior: GravityField, orientation: EarthOrientation) -> Tilt | None:
    """Return the tilt of a day's orbit.

    It is None if the day is too short or too broken to tell, or if the prior has no flattening.
    """
    if prior.max_degree < 2 or not prior.coefficients[C20]:
        return None
    segments = _segments(day, prior, orientation)
    if len(segments) < _FEWEST_SEGMENTS:
        return None
    segments -= segments.mean(axis=1, keepdims=True)
    spectra = np.fft.rfft(segments * np.hanning(segments.shape[1])[:, None, None], axis=1)[:, 1:]
    design = spectra[..., :2]
    observed = spectra[..., 2]
    weights = np.ones(spectra.shape[1:3])
    for _ in range(_ROUNDS):
        weighted = design.conj() * weights[..., None]
        covariance = np.linalg.pinv(2 * np.einsum("sfki,sfkj->ij", weighted, design).real)
        angles = covariance @ (2 * np.einsum("sfki,sfk->i", weighted, observed).real)
        power = uniform_filter1d((np.abs(observed - design @ angles) ** 2).mean(axis=0), _SMOOTHED_BINS, axis=0)
        weights = 1 / np.maximum(power, np.finfo(float).eps * power.max())
    return Tilt(angles.tolist(), np.sqrt(_TAPER_LOSS * covariance.diagonal()).tolist())
