"""A satellite's own parameters in an arc: its initial state, the surface force's errors, and its antenna offset."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, Mask
from gravflow.estimation.parameters import FREE, Lifetime, Name, ParameterGroup
from gravflow.methods.antenna import OFFSET_NAMES, OFFSET_SIGMA
from gravflow.methods.dynamic.calibration import Accelerometer
from gravflow.orbit.variational import Arc, Response
from gravflow.records import Quaternions, Single

_STATE = ["x", "y", "z", "vx", "vy", "vz"]


@dataclass(frozen=True)
class Parameters:
    """One satellite's orbit in an arc, and what its parameters do to it."""

    owner: str  # the satellite's name
    arc: Arc
    size: Floats  # m/s², assumed of the empirical accelerations at each epoch
    measured: Mask  # where an accelerometer gives the surface force
    names: list[str]
    forces_gcrf: Single  # (epoch, 3, name)
    force_sigma: Floats
    gcrf_to_body: Quaternions
    accelerometer: Accelerometer | None = None  # of a ranging satellite; it takes the place of the scales in `names`
    position_offset: ParameterGroup | None = None  # of a ranging satellite; it takes the place of the arc's own

    def _group(self, quantities: list[str], sigma: list[float]) -> ParameterGroup:
        return ParameterGroup([Name(self.owner, quantity) for quantity in quantities], Lifetime.ARC, sigma)

    @property
    def state(self) -> ParameterGroup:
        """The parameters of the initial state, which are free."""
        return self._group(_STATE, [FREE] * len(_STATE))

    @property
    def forces(self) -> ParameterGroup:
        """The parameters of the surface force."""
        return self._group(self.names, self.force_sigma.tolist())

    @property
    def antenna(self) -> ParameterGroup:
        """The parameters of the antenna's offset."""
        return self.position_offset or self._group(OFFSET_NAMES, [OFFSET_SIGMA] * len(OFFSET_NAMES))

    def force_response(self) -> Response:
        """Return the orbit's response to the parameters of the surface force."""
        if not self.names:
            return self.forces_gcrf, self.forces_gcrf
        return self.arc.motion.solve(self.forces_gcrf)

    def calibration_responses(self) -> Iterator[tuple[ParameterGroup, Response]]:
        """Yield each group of the accelerometer's calibration, with the orbit's response to it."""
        if self.accelerometer is None:
            return
        to_gcrf = self.gcrf_to_body.transpose(0, 2, 1) * self.measured[:, None, None]
        for group, forces_body in self.accelerometer.parameters(self.owner, self.arc.time, self.arc.axes_gcrf):
            yield group, self.arc.motion.solve(to_gcrf @ forces_body)

    def antenna_response(self) -> Response:
        """Return what an offset of the antenna along each body axis adds to the position and the velocity."""
        axes = self.gcrf_to_body.transpose(0, 2, 1)
        return axes, np.gradient(axes, self.arc.t, axis=0)
