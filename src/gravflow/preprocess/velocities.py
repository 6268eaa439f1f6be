"""Telling velocities that were measured on their own, as by Doppler, from those that derive from the positions."""

import numpy as np

from gravflow.arrays import Floats, robust_sigma, seconds
from gravflow.series import Flag, Series

_ORDER = 9  # of the differences, which leave nothing of the orbit itself
_FEWEST = 100  # differences to judge by
_QUIETEST_DOPPLER = 1e-4  # m/s; receivers reach millimetres per second, so quieter velocities come from an orbit fit
_LAGS = 6  # epochs to each side from which a derived velocity's noise may come
_EXPLAINED = 0.2  # share of the velocities' noise that the positions' may explain by chance
_OUTLIER_SIGMAS = 4  # standard deviations, which chance hardly passes
_SAME_STEP = 1e-6  # relative; the differences need evenly spaced epochs


def _clipped(noise: Floats) -> Floats:
    """Return the noise with its outliers set to zero.

    They often hit positions and velocities together, and say nothing of the rest.
    """
    limit = _OUTLIER_SIGMAS * robust_sigma(noise)
    return np.where(np.abs(noise) < limit, noise, 0)


def are_measured(orbit: Series) -> bool:
    """Return whether the velocities have noise of their own: enough, and none that the positions' noise foretells."""
    orbit = orbit[orbit.measured]
    if len(orbit) < _FEWEST + _ORDER + 2 * _LAGS:
        return False
    uneven = (np.abs(np.diff(seconds(orbit.time)) / orbit.step - 1) > _SAME_STEP) | orbit.has(Flag.NEW_ARC)[1:]
    whole = np.convolve(uneven, np.ones(_ORDER + 2 * _LAGS), "valid") == 0
    if whole.sum() < _FEWEST:
        return False
    gain = np.linalg.norm(np.diff(np.eye(_ORDER + 1), _ORDER))
    differences = np.diff(orbit.values, _ORDER, axis=0) / gain
    noise = np.lib.stride_tricks.sliding_window_view(differences, 2 * _LAGS + 1, 0)
    position = _clipped(noise[whole, :3])
    velocity = _clipped(noise[whole, 3:, _LAGS])
    if robust_sigma(velocity).min() < _QUIETEST_DOPPLER:
        return False
    design = position.transpose(1, 0, 2).reshape(-1, 2 * _LAGS + 1)
    velocity = velocity.T.ravel()
    explained = design @ np.linalg.lstsq(design, velocity)[0]
    return bool(explained @ explained < _EXPLAINED * (velocity @ velocity))
