"""One sphere's orbit over a week: its first guess, and its improvement by its own parameters."""

import numpy as np

from gravflow.arrays import Epochs, Floats, Vectors, duration, norm, seconds
from gravflow.earth.orientation import EarthOrientation
from gravflow.estimation.equations import Partials
from gravflow.estimation.parameters import Lifetime, Name, ParameterGroup, names_of
from gravflow.forces.track import Track
from gravflow.harmonics.field import GravityField
from gravflow.interpolation import interpolate, interpolation_matrix
from gravflow.methods.slr.empirical import force_parameters
from gravflow.methods.slr.models import SphereForces
from gravflow.orbit.propagation import propagate
from gravflow.orbit.variational import Arc

POINTS = 10  # of the interpolation
_MARGIN = 20  # steps beyond the observations
# Loose bounds on the corrections to the initial state, which only matter in a week of a few passes.
_STATE = {"x": 1e4, "y": 1e4, "z": 1e4, "vx": 10.0, "vy": 10.0, "vz": 10.0}
_SAME_FORCES = 30.0  # m that the orbit may move before the perturbations are evaluated anew


def first_guess(
    start: tuple[np.datetime64, Floats],
    span: Epochs,
    field: GravityField,
    force: SphereForces,
    orientation: EarthOrientation,
) -> Track:
    """Return an orbit on a grid over the span, integrated both ways from the starting state in the GCRF."""
    epoch, state = start
    step = force.regime.step
    first, last = np.rint(seconds(span, epoch) / step).astype(int) + np.array([-_MARGIN, _MARGIN])

    def integrated(direction: int, steps: int) -> Track:
        grid = epoch + duration(direction * step * np.arange(max(steps, _MARGIN) + 1))
        return propagate(state, grid, field, force, orientation)

    before = integrated(-1, -first)
    after = integrated(1, last)
    rows = np.arange(first, last + 1) + len(before.time) - 1
    time, position, velocity = (
        np.concatenate([getattr(before, name)[:0:-1], getattr(after, name)])[rows]
        for name in ("time", "position_itrf", "velocity_itrf")
    )
    return Track.along(time, position, velocity, orientation)


def along_sight(arc: Arc, positions: Floats, time: Epochs, line_gcrf: Vectors) -> Floats:
    """Return the changes of the ranges (column, point) that changes of the orbit (epoch, 3, column) make."""
    if not len(time):
        return np.zeros((positions.shape[2], 0))
    sampler = interpolation_matrix(arc.t, seconds(time, arc.time[0]), POINTS)
    moved = (sampler @ positions.reshape(len(positions), -1)).reshape(-1, *positions.shape[1:])
    return np.einsum("pic,pi->cp", moved, line_gcrf)


def range_partials(arc: Arc, accelerations: list[Partials], time: Epochs, line_gcrf: Vectors) -> list[Partials]:
    """Return the partial derivatives (point, 1, parameter) of an orbit's ranges, from those of its acceleration."""
    moved = arc.motion.solve(np.dstack([partials.values for partials in accelerations]), velocity=False)[0]
    edges = np.cumsum([len(partials.parameters) for partials in accelerations])
    by_group = np.split(along_sight(arc, moved, time, line_gcrf), edges[:-1])
    return [
        Partials(partials.parameters, rows.T[:, None]) for partials, rows in zip(accelerations, by_group, strict=True)
    ]


class Orbit:
    """A sphere's orbit, linearised about its last fit.

    `values` are the initial state in the GCRF, and then the force parameters.
    """

    def __init__(self, track: Track, field: GravityField, force: SphereForces) -> None:
        self.track = track
        self.field = field
        self.force = force
        self._evaluated_at = track.position_itrf
        self._accelerations = force.parts(track)
        self._linearise()
        start = np.hstack(track.rotation.state_to_gcrf(track.position_itrf, track.velocity_itrf))[0]
        self.values = np.r_[start, np.zeros(len(self.names) - len(_STATE))]

    def _linearise(self) -> None:
        track = self.track
        if norm(track.position_itrf - self._evaluated_at).max() > _SAME_FORCES:
            self._evaluated_at = track.position_itrf
            self._accelerations = self.force.parts(track)
        self.arc, self._forcing = Arc.about(track, self.field, np.sum(self._accelerations, axis=0))
        self._parameters = force_parameters(self.arc, self._accelerations, self.force)

    @property
    def _state(self) -> ParameterGroup:
        names = [Name(self.force.sphere.name, quantity) for quantity in _STATE]
        return ParameterGroup(names, Lifetime.ARC, list(_STATE.values()))

    @property
    def names(self) -> list[Name]:
        """The names of the `values`."""
        return names_of([self._state, *(partials.parameters for partials in self._parameters)])

    @property
    def _per_unit(self) -> Floats:
        return np.dstack([partials.values for partials in self._parameters])

    def states(self, values: Floats, pull_gcrf: Vectors | float = 0.0) -> Floats:
        """Return the positions and velocities in the GCRF, under these values and a further acceleration."""
        initial_state = values[: len(_STATE)]
        forcing = self._forcing + pull_gcrf + self._per_unit @ values[len(_STATE) :]
        return np.hstack(self.arc.orbit(forcing, initial_state))

    def at(self, time: Epochs, series: Floats) -> Floats:
        """Return a series on the orbit's grid, interpolated to these epochs."""
        return interpolate(self.arc.t, series, seconds(time, self.arc.time[0]), POINTS)

    def parameters(self, time: Epochs, line_gcrf: Vectors) -> list[Partials]:
        """Return the partial derivatives of the ranges along these lines of sight."""
        by_state = along_sight(self.arc, self.arc.by_state()[0], time, line_gcrf)
        by_forces = range_partials(self.arc, self._parameters, time, line_gcrf)
        return [Partials(self._state, by_state.T[:, None]), *by_forces]

    @property
    def applied(self) -> Floats:
        """The values that the fit's own replace: it corrects the state, but finds each force parameter whole."""
        return np.r_[np.zeros(len(_STATE)), self.values[len(_STATE) :]]

    def fitted(self, solved: Floats) -> Floats:
        """Return the orbit's values after a fit whose solution is `solved`."""
        return self.values - self.applied + solved

    def distance_to(self, solved: Floats) -> float:
        """Return how far the fitted orbit lies from the one that it was linearised about."""
        position = self.track.rotation.to_itrf(self.states(self.fitted(solved))[:, :3])
        return float(norm(position - self.track.position_itrf).max())

    def improve(self, solved: Floats) -> None:
        """Take a fit's solution, and linearise about the orbit that it gives."""
        self.values = self.fitted(solved)
        states = self.states(self.values)
        self.track = self.track.moved(*self.track.rotation.state_to_itrf(states[:, :3], states[:, 3:]))
        self._linearise()
