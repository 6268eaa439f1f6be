"""A position and a clock for each epoch by itself, with its faulty observations found one after the other."""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Integers, Mask, Vectors, robust_sigma

UNKNOWNS = 4  # of an epoch
_WEAK = 1e-9  # a weight that lets an epoch without enough observations be solved, and changes no other
_UNCONTROLLED = 1e-4  # a redundancy below which the others do not check an observation
_MOST_FAULTS = 6  # in one epoch


def epoch_design(sight: Vectors) -> Floats:
    """Return the partial derivatives of ranges by the receiver's position and clock."""
    return np.column_stack([-sight, np.ones(len(sight))])


def by_epoch(epoch: Integers, values: Floats, count: int) -> Floats:
    """Return the sum of each epoch's values, of any shape. The records are in the order of their epochs."""
    sums = np.zeros((count, *values.shape[1:]))
    if len(epoch):
        starts = np.flatnonzero(np.diff(epoch, prepend=-1))
        sums[epoch[starts]] = np.add.reduceat(values, starts)
    return sums


def epoch_inverses(epoch: Integers, design: Floats, weight: Floats, count: int) -> Floats:
    """Return the inverse of each epoch's normal matrix."""
    normals = by_epoch(epoch, design[:, :, None] * (weight[:, None] * design)[:, None], count)
    return np.linalg.inv(normals + _WEAK * np.eye(UNKNOWNS))


@dataclass(frozen=True)
class EpochFit:
    """The epochs' positions and clocks, with the residuals of their observations."""

    solution: Floats  # by epoch
    residuals: Floats
    normalised: Floats  # each residual over its own standard deviation; zero where it is not checked
    counts: Integers  # of each epoch's observations with a weight


def fit_epochs(epoch: Integers, design: Floats, reduced: Floats, weight: Floats, count: int) -> EpochFit:
    """Return the weighted least-squares fit of each of `count` epochs by itself."""
    inverse = epoch_inverses(epoch, design, weight, count)
    solution = np.einsum("eij,ej->ei", inverse, by_epoch(epoch, design * (weight * reduced)[:, None], count))
    residuals = reduced - np.einsum("ni,ni->n", design, solution[epoch])
    redundancy = 1 - weight * np.einsum("ni,nij,nj->n", design, inverse[epoch], design)
    normalised = residuals * np.sqrt(weight / redundancy.clip(_UNCONTROLLED)) * (redundancy > _UNCONTROLLED)
    return EpochFit(solution, residuals, normalised, np.bincount(epoch, weight > 0, count).astype(int))


def noise_scale(fit: EpochFit, least: float) -> float:
    """Return the factor by which the usual residual exceeds what the weights say."""
    checked = fit.normalised[fit.normalised != 0]
    return max(float(robust_sigma(checked)), least) if len(checked) else 1.0


def faults(epoch: Integers, design: Floats, reduced: Floats, weight: Floats, threshold: float) -> Mask:
    """Return the observations that stand out, by Baarda's data snooping.

    With one observation to spare, a fault shows but cannot be told from the others. Then all of that epoch's count.
    """
    is_faulty = np.zeros(len(epoch), bool)
    active = np.flatnonzero(weight > 0)
    for round_ in range(_MOST_FAULTS + 1):
        numbers, local = np.unique(epoch[active], return_inverse=True)
        fit = fit_epochs(local, design[active], reduced[active], weight[active], len(numbers))
        size = np.abs(fit.normalised)
        worst = np.zeros(len(numbers))
        np.maximum.at(worst, local, size)
        fails = (worst > threshold)[local]
        is_hopeless = (fit.counts[local] <= UNKNOWNS + 1) | (round_ == _MOST_FAULTS)
        found = fails & (is_hopeless | (size == worst[local]))
        is_faulty[active[found]] = True
        active = active[fails & ~found]
        if not len(active):
            break
    return is_faulty
