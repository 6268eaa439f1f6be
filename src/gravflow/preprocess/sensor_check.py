"""An accelerometer against the force model: dead axes, wrong signs, swapped axes and wrong units.

Only the variations along the orbit are compared, since the sensor's bias is unknown.
"""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
from scipy.optimize import nnls

from gravflow.arrays import Floats, Integers, Mask, Vectors
from gravflow.preprocess.fusion import LEAST_COVER, without_bias

_LEAST_VARIATION = 1e-9  # m/s² of the model on an axis; the sensor's own errors hide less
_CLEAR = 0.5  # share of an axis's variance that its model leaves at most
_CLEARLY_BETTER = 0.3  # share of one axis's variance that another arrangement must gain, beside halving the misfit
_MOST_FACTOR = 6.0  # density models err by up to 3; the nearest other unit, g, by 9.8
_BLOCK = 120.0  # s, whose median takes out thruster spikes and noise
_CONSTANT = 1e-9  # of a reading's size; an axis that changes by less shows only rounding


def dead_axes(measured: Vectors) -> Mask:
    """Return the axes whose reading never changes."""
    readings = measured[np.isfinite(measured[:, 0])]
    if not len(readings):
        return np.zeros(3, bool)
    return np.ptp(readings, axis=0) <= _CONSTANT * np.abs(readings).max(axis=0)


def _blocks(values: Floats, size: int) -> Floats:
    """Return the medians of blocks of `size` epochs, minus their mean."""
    medians = np.median(values[: len(values) // size * size].reshape(-1, size, *values.shape[1:]), axis=1)
    return np.asarray(medians - medians.mean(axis=0))


@dataclass(frozen=True)
class _Trial:
    """The model's parts, scaled to the readings, if these were of other axes and signs."""

    axes: tuple[int, ...]  # the model's, for each reading
    signs: tuple[int, ...]
    unexplained: Floats  # share of each reading's variance
    gain: float  # of the readings over the model as it is

    @classmethod
    def of(cls, sensor: Floats, parts: Floats, axes: tuple[int, ...], signs: tuple[int, ...]) -> "_Trial":
        size = np.linalg.norm(sensor, axis=0)
        design = (parts[..., axes] * signs / size).transpose(0, 2, 1)
        wanted = sensor / size
        flat = design.reshape(-1, design.shape[2])
        lengths = np.maximum(np.linalg.norm(flat, axis=0), np.finfo(float).tiny)
        fitted = design @ (nnls(flat / lengths, wanted.ravel())[0] / lengths)
        gain = np.linalg.norm(fitted * size) / max(np.linalg.norm(parts[..., axes].sum(axis=1)), np.finfo(float).tiny)
        return cls(axes, signs, ((wanted - fitted) ** 2).sum(axis=0), float(gain))


def _mistakes(sensor: Floats, parts: Floats, live: Integers) -> list[str]:
    """Return the warnings of wrong signs, swapped axes and wrong units. `sensor` has the `live` axes only."""
    choices = product(permutations(live.tolist()), product((1, -1), repeat=len(live)))
    as_read, *others = (_Trial.of(sensor, parts, *choice) for choice in choices)
    best = min(others, key=lambda trial: trial.unexplained.sum())
    warnings = []
    changed = (np.not_equal(best.axes, live) | np.less(best.signs, 0)) & (best.unexplained < _CLEAR)
    before = as_read.unexplained[changed].sum()
    after = best.unexplained[changed].sum()
    if as_read.unexplained.sum() - best.unexplained.sum() > _CLEARLY_BETTER and before > 2 * after:
        follows = []
        for reading in np.flatnonzero(changed):
            sign = "-" if best.signs[reading] < 0 else ""
            follows.append(f"its {'xyz'[live[reading]]} follows the model's {sign}{'xyz'[best.axes[reading]]}")
        warnings.append(
            f"the accelerometer seems to have the wrong sign or swapped axes: {', '.join(follows)}. Give the "
            "accelerations in the body frame, with drag negative along the flight; check `columns` and the attitude"
        )
    chosen = best if warnings else as_read
    if chosen.unexplained.min() < _CLEAR and not 1 / _MOST_FACTOR < chosen.gain < _MOST_FACTOR:
        warnings.append(
            f"the accelerometer reads {float(f'{chosen.gain:.1g}'):g} times the force model: its units are probably "
            "wrong. Set `units` for it, or check the satellite's mass and panels"
        )
    return warnings


def doubts(step: float, measured: Vectors, level: Integers, parts: Floats) -> list[str]:
    """Return the warnings of an accelerometer that disagrees with the force model.

    `level` numbers the stretches of one bias. `parts` are the model's, shaped (epoch, part, axis).
    """
    is_measured = np.isfinite(measured[:, 0])
    if is_measured.sum() * step < LEAST_COVER:
        return []
    block_size = max(1, round(_BLOCK / step))
    dead = dead_axes(measured)
    sensor = _blocks(without_bias(measured[is_measured], level[is_measured]), block_size)
    parts = _blocks(without_bias(parts[is_measured], level[is_measured]), block_size)
    should_vary = parts.sum(axis=1).std(axis=0) > _LEAST_VARIATION
    live = np.flatnonzero(~dead & sensor.any(axis=0))
    warnings = _mistakes(sensor[:, live], parts, live) if should_vary[live].any() else []
    # Without a model, nothing says that an axis should vary; but the others do.
    is_reported = dead & (should_vary if parts.any() else ~dead.all())
    names = " and ".join(np.array(list("xyz"))[is_reported])
    if names:
        stand_in = "the force model stands in on it" if parts.any() else "it is taken as no force"
        warnings.append(f"the accelerometer's {names} column is empty or constant: {stand_in}")
    return warnings
