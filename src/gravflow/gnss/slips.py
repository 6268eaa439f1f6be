"""Cutting each transmitter's phase into passes, in each of which its ambiguity stays the same.

A receiver does not flag every slip. So the phase's change from one epoch to the next is checked against the other
transmitters', with the change of the position and the clock as unknowns. That assumes nothing of the orbit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from gravflow.arrays import Floats, Integers, Mask, robust_sigma
from gravflow.gnss.code_solution import first_weight
from gravflow.gnss.epoch_fit import UNKNOWNS, epoch_design, faults, fit_epochs, noise_scale
from gravflow.gnss.ranges import Computed
from gravflow.gnss.signals import Tracking

_GAP = 1.5  # steps between two of a transmitter's records, beyond which it was lost
_SLIP = 5.0  # standard deviations of a change
_LEAST_NOISE = 0.003  # m, of a change toward the zenith; the smallest slip that matters is ten times that
_FIRST_NOISE = 0.01
# Slips that the two combinations without geometry show by themselves. The ionosphere changes its rate by less.
_GEOMETRY_FREE_JUMP = 0.15  # m
_WIDE_LANE_JUMP = 8.0  # standard deviations
_LEAST_WIDE_LANE = 0.6  # m, most of a cycle
_RATE_WINDOW = 7  # records, over which the ionosphere's rate is taken


@dataclass(frozen=True)
class Passes:
    """Each record's pass, and what was found at it."""

    number: Integers  # of its pass
    is_outlier: Mask
    follows_slip: Mask  # whether its pass starts here although the transmitter was not lost
    is_flagged: Mask  # whether the receiver has told of that slip


def _earlier(tracking: Tracking, t: Floats) -> Integers:
    """Return for each record the same transmitter's at the epoch before, or -1."""
    ranges = tracking.ranges
    order = np.concatenate(tracking.by_transmitter())
    step = np.median(np.diff(t)) if len(t) > 1 else 0.0
    continues = (np.diff(ranges.transmitter[order]) == 0) & (np.diff(ranges.epoch[order]) == 1)
    continues &= np.diff(t[ranges.epoch[order]]) < _GAP * step
    earlier = np.full(len(ranges), -1)
    earlier[order[1:][continues]] = order[:-1][continues]
    return earlier


def _jumps_without_geometry(tracking: Tracking, earlier: Integers, weight: Floats) -> Mask:
    ranges = tracking.ranges
    order = np.concatenate(tracking.by_transmitter())
    order = order[earlier[order] >= 0]
    jumps = np.zeros(len(ranges), bool)
    if len(order):
        change = ranges.geometry_free[order] - ranges.geometry_free[earlier[order]]
        jumps[order] = np.abs(change - median_filter(change, _RATE_WINDOW)) > _GEOMETRY_FREE_JUMP
        change = ranges.wide_lane[order] - ranges.wide_lane[earlier[order]]
        scaled = np.abs(change) * np.sqrt(weight[order])
        jumps[order] |= (scaled > _WIDE_LANE_JUMP * robust_sigma(scaled)) & (np.abs(change) > _LEAST_WIDE_LANE)
    return jumps


def find_passes(tracking: Tracking, t: Floats, model: Computed, reduced: Floats, clock_variance: Floats) -> Passes:
    """Return the passes, from the phase minus the `model` along an orbit that is right to a metre or so."""
    ranges = tracking.ranges
    epoch = ranges.epoch
    earlier = _earlier(tracking, t)
    continues = (earlier >= 0) & ~ranges.lost_lock
    relative = first_weight(model.sight_antenna[:, 2])
    design = epoch_design(model.sight)
    change = np.where(continues, reduced - reduced[earlier], 0)
    of_clocks = np.maximum(clock_variance, clock_variance[earlier])

    def weights(noise: float, records: Mask) -> Floats:
        return records / (noise**2 / relative + of_clocks)

    # The suspects are judged by the others alone, since several slips in one epoch would hide one another.
    is_suspect = continues & _jumps_without_geometry(tracking, earlier, relative)
    is_plain = continues & ~is_suspect
    first = fit_epochs(epoch, design, change, weights(_FIRST_NOISE, is_plain), len(t))
    noise = _FIRST_NOISE * noise_scale(first, _LEAST_NOISE / _FIRST_NOISE)
    is_plain &= ~faults(epoch, design, change, weights(noise, is_plain), _SLIP)
    fit = fit_epochs(epoch, design, change, weights(noise, is_plain), len(t))
    is_checked = fit.counts[epoch] > UNKNOWNS
    agrees = is_checked & (np.abs(fit.residuals) * np.sqrt(weights(noise, continues)) < _SLIP)
    jumps = continues & ~is_plain & ~(is_suspect & agrees)

    # A jump that the next epoch takes back is an outlier.
    returns = np.flatnonzero(jumps & jumps[earlier] & is_checked & is_checked[earlier])
    net = fit.residuals[returns] + fit.residuals[earlier[returns]]
    returns = returns[np.abs(net) * np.sqrt(weights(noise, continues)[returns]) < _SLIP / 2]
    is_outlier = np.zeros(len(ranges), bool)
    is_outlier[earlier[returns]] = True
    jumps[returns] = jumps[earlier[returns]] = False

    starts = ~continues | jumps
    order = np.concatenate(tracking.by_transmitter())
    number = np.zeros(len(ranges), int)
    number[order] = np.cumsum(starts[order]) - 1
    return Passes(number, is_outlier, starts & (earlier >= 0), ranges.lost_lock & (earlier >= 0))
