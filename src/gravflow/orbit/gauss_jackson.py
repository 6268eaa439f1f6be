"""Gauss-Jackson integration of the linear system r'' = T(t) r + g(t), for many right-hand sides at once.

About an approximate orbit, both the equation of motion and its variational equations have this form, with the gravity
gradient as T. So forces can be evaluated for all epochs at once, and each implicit step is solved exactly. A forward
pass finds the accelerations; the states then come from a central formula of order 14 (the "median correction").
"""

from fractions import Fraction
from functools import cache
from math import comb

import numpy as np

from gravflow.arrays import Floats, Matrices
from gravflow.compilation import compiled

# The epochs in each formula, which must be multiples of three.
FORWARD = 9
CENTRAL = 15


@cache
def _coefficients(points: int) -> Floats:
    """Return what the second and the first sum lack of position and velocity: (which, epoch in the window, ordinate).

    By Euler-Maclaurin these are series in the derivatives of the acceleration, here of its interpolating polynomial.
    """
    bernoulli = [Fraction(1)]
    for k in range(1, points + 2):
        bernoulli.append(-sum((comb(k + 1, j) * bernoulli[j] for j in range(k)), Fraction()) / (k + 1))
    table = np.zeros((2, points, points))
    for at, node in np.ndindex(points, points):
        # The Lagrange polynomial, in powers of the distance from `at`.
        numerator = [1]
        denominator = 1
        for other in range(points):
            if other != node:
                numerator = [(at - other) * a + b for a, b in zip([*numerator, 0], [0, *numerator], strict=True)]
                denominator *= node - other
        table[0, at, node] = sum(bernoulli[k + 2] / (k + 2) * numerator[k] for k in range(0, points, 2)) / denominator
        table[1, at, node] = -sum(bernoulli[k + 1] / (k + 1) * numerator[k] for k in range(1, points, 2)) / denominator
    return table


@compiled
def _add_weighted(target: Floats, force: Floats, start: int, weights: Floats) -> None:
    """Add the weighted epochs of `force` from `start` on. Three at a time spare loads and stores."""
    for j in range(0, len(weights), 3):
        u = weights[j]
        v = weights[j + 1]
        w = weights[j + 2]
        n = np.uint64(start + j)
        for c in range(len(target)):
            target[c] += u * force[n, c] + v * force[n + np.uint64(1), c] + w * force[n + np.uint64(2), c]


@compiled
def _forward(implicit: Matrices, force: Floats, sums: Floats, weights: Floats, known: int) -> None:
    """Add T r to `force` (epoch, axis and column) from epoch `known` on. `sums` holds the second and first sum."""
    second = sums[0].copy()
    first = sums[1].copy()
    position = np.empty_like(sums[0])
    columns = force.shape[1] // 3
    x = position[:columns]
    y = position[columns : 2 * columns]
    z = position[2 * columns :]
    for n in range(1, len(force)):
        for c in range(len(position)):
            first[c] += force[n - 1, c] * (0.5 if n == 1 else 1.0)
            second[c] += first[c]
            position[c] = second[c]
        if n >= known:
            _add_weighted(position, force, n - len(weights) + 1, weights)
            for axis in range(3):
                target = force[n, axis * columns :]
                u, v, w = implicit[n, axis]
                for c in range(columns):
                    target[c] += u * x[c] + v * y[c] + w * z[c]


@compiled
def _states(force: Floats, sums: Floats, weights: Floats, which: int, out: Floats) -> None:
    """Write the positions (`which` is 0) or the velocities (1) into `out`, in units of the step."""
    second = sums[0].copy()
    first = sums[1].copy()
    points = len(weights)
    for n in range(len(force)):
        start = min(max(n - points // 2, 0), len(force) - points)
        half = 0.0 if n == 0 else 0.5
        target = out[n]
        for c in range(len(target)):
            target[c] = first[c] + half * force[n, c] if which else second[c]
            first[c] += (half + 0.5) * force[n, c]
            second[c] += first[c]
        _add_weighted(target, force, start, weights[n - start])


@compiled
def _sums_after(steps: int, force: Floats, sums: Floats) -> Floats:
    out = sums.copy()
    second = out[0]
    first = out[1]
    for n in range(steps):
        for c in range(len(first)):
            first[c] += 0.5 * force[n, c]
            second[c] += first[c]
            first[c] += 0.5 * force[n + 1, c]
    return out


class LinearMotion:
    """The system for one gravity gradient (epoch, 3, 3), on at least `CENTRAL` epochs `step` seconds apart."""

    def __init__(self, gradient: Matrices, step: float) -> None:
        self.step = step
        self.gradient = gradient * step**2
        last = _coefficients(FORWARD)[0, -1, -1]
        self.implicit = np.ascontiguousarray(self.gradient @ np.linalg.inv(np.eye(3) - last * self.gradient))
        # The first epochs are solved together: each position is the start's plus these weights times the forces.
        position, velocity = _coefficients(CENTRAL)
        n = np.arange(CENTRAL)
        summed = np.maximum(n[:, None] - n, 0) * np.where(n == 0, 0.5, 1)
        self.opening = summed + position - position[0] - n[:, None] * velocity[0]
        coupling = np.einsum("nab,nj->najb", self.gradient[:CENTRAL], self.opening).reshape(3 * CENTRAL, -1)
        self.opening_inverse = np.linalg.inv(np.eye(3 * CENTRAL) - coupling)

    def solve(self, forcing: Floats, start: Floats | None = None, velocity: bool = True) -> tuple[Floats, Floats]:
        """Return positions and velocities (epoch, 3, column) under `forcing` of that shape, from states (6, column).

        Without `velocity`, the second array is empty.
        """
        return Stepwise(self, [slice(0, len(forcing))], start).solve(forcing, velocity)

    def opened(self, force: Floats, start: Floats) -> Floats:
        """Complete the first epochs of `force`, and return the second and the first sum at the start."""
        r0 = start[:3]
        v0 = start[3:] * self.step
        coasting = r0 + np.arange(CENTRAL)[:, None, None] * v0
        opening = (force[:CENTRAL] + self.gradient[:CENTRAL] @ coasting).reshape(3 * CENTRAL, -1)
        force[:CENTRAL] = (self.opening_inverse @ opening).reshape(CENTRAL, 3, -1)
        return np.stack([r0, v0]) - np.tensordot(_coefficients(CENTRAL)[:, 0], force[:CENTRAL], 1)


def windows(needed: list[slice], epochs: int) -> list[slice]:
    """Return the windows for `Stepwise`, around the ascending ranges of epochs that are `needed`."""
    starts = [0, *(min(max(part.start - CENTRAL // 2, 0), epochs - CENTRAL) for part in needed[1:])]
    stops = (
        max(part.stop + CENTRAL // 2, after + CENTRAL) for part, after in zip(needed, [*starts[1:], 0], strict=True)
    )
    return [slice(start, min(stop, epochs)) for start, stop in zip(starts, stops, strict=True)]


class Stepwise:
    """One integration, carried on from window to window. It equals the whole one, but for a window's margins."""

    def __init__(self, motion: LinearMotion, windows: list[slice], start: Floats | None = None) -> None:
        self._motion = motion
        self._windows = list(windows)
        self._start = start
        self._carried: tuple[Floats, Floats] | None = None  # the sums and the first forces of the next window

    def solve(self, forcing: Floats, velocity: bool) -> tuple[Floats, Floats]:
        """Return what `LinearMotion.solve` does, for the next window."""
        motion = self._motion
        window = self._windows.pop(0)
        force = np.multiply(forcing, motion.step**2, order="C")
        if self._carried:
            sums, force[:CENTRAL] = self._carried
        else:
            start = np.zeros((6, force.shape[2])) if self._start is None else self._start
            sums = motion.opened(force, start)
        force = force.reshape(len(force), -1)
        sums = sums.reshape(2, -1)
        weights = _coefficients(CENTRAL)
        _forward(motion.implicit[window], force, sums, _coefficients(FORWARD)[0, -1], CENTRAL)
        if self._windows:
            steps = self._windows[0].start - window.start
            first_forces = force[steps : steps + CENTRAL].reshape(CENTRAL, 3, -1).copy()
            self._carried = _sums_after(steps, force, sums), first_forces
        positions = np.empty_like(force)
        velocities = np.empty_like(force if velocity else force[:0])
        _states(force, sums, weights[0], 0, positions)
        if velocity:
            _states(force, sums, weights[1], 1, velocities)
            velocities /= motion.step
        return positions.reshape(-1, *forcing.shape[1:]), velocities.reshape(-1, *forcing.shape[1:])
