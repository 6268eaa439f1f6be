"""What a day's noise estimation found, as flags on the orbit and as curves for the report."""

import numpy as np

from gravflow.arrays import Epochs, Floats, Mask, seconds
from gravflow.estimation.noise_model import Event
from gravflow.estimation.state_space_noise import ArcWeights
from gravflow.methods.fit import NoiseCurves
from gravflow.series import Flag, Series

_LEAST_BURN = 7e-4  # m/s; the pulses that reduced-dynamic orbits are made with stay below it
_WEIGHT_STEP = 60.0  # s, over which the weights are averaged to be shown
_LOWEST_SHOWN = 5e-5  # Hz
_SHOWN_FREQUENCIES = 60  # enough for a smooth curve over four decades


def outliers(weights: ArcWeights, states: list[int], threshold: float) -> Mask:
    """Return the epochs whose white noise `states` is beyond the threshold, which leaves them next to no weight."""
    found = np.zeros(len(weights.filter.variances), bool)
    for finding in weights.findings:
        if finding.event == Event.OUTLIER and finding.states == states and finding.significance > threshold:
            found[finding.where] = True
    return found


def mark_events(orbit: Series, time: Epochs, weights: ArcWeights, states: range, threshold: float) -> None:
    """Flag the jumps and burns that hit these states. `time` holds the noise model's epochs."""
    for finding in weights.findings:
        is_burn = finding.event == Event.BURN and finding.size > _LEAST_BURN
        is_break = is_burn or finding.event == Event.JUMP
        if finding.states[0] in states and finding.significance > threshold and is_break:
            middle = time[(finding.where.start + finding.where.stop) // 2]
            place = min(int(np.searchsorted(orbit.time, middle)), len(orbit) - 1)
            orbit.mark(slice(place, place + 1), Flag.MANOEUVRE if is_burn else Flag.JUMP)


def shown_frequencies(step: float) -> Floats:
    """Return the frequencies at which the report shows the noise of data `step` seconds apart."""
    return np.geomspace(_LOWEST_SHOWN, 0.5 / step, _SHOWN_FREQUENCIES)


def shown_noise(
    weights: ArcWeights, time: Epochs, rows: list[int], signal: float, density: Floats, step: float
) -> NoiseCurves:
    """Return an observable's one-sided amplitude spectrum, and the weight of a wave in the signal's band.

    `density` is the two-sided power density (frequency, row).
    """
    model = weights.filter.model
    t = seconds(time)
    phase = np.pi * signal * t  # in the middle of the band
    waves = np.zeros((*model.present.shape, 2 * len(rows)))
    for number, row in enumerate(rows):
        waves[:, row, 2 * number : 2 * number + 2] = np.column_stack([np.cos(phase), np.sin(phase)])
    power = (weights.filter.whiten(waves) ** 2).sum(axis=1).reshape(len(t), len(rows), 2).sum(axis=2)
    present = model.present[:, rows[0]]
    first = np.flatnonzero(np.diff(t[present] // _WEIGHT_STEP, prepend=-1))
    mean = np.add.reduceat(power[present], first) / np.diff(first, append=present.sum())[:, None]
    return NoiseCurves(shown_frequencies(step), np.sqrt(2 * density), time[present][first], mean)
