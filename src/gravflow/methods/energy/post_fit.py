"""What is kept of an arc's energy, and what is left of it once the solution is known."""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import Floats, seconds
from gravflow.estimation import driver
from gravflow.estimation.kalman import Filter, StateSpace
from gravflow.estimation.normals import Recovery
from gravflow.harmonics.evaluate import potential
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField
from gravflow.methods.energy.design import EnergyDesign
from gravflow.methods.energy.offset import RadialOffset
from gravflow.methods.fit import Fit, NoiseCurves, Residuals, StoredArc
from gravflow.records import Single


@dataclass(frozen=True)
class DeferredArc:
    """An arc's equations and noise, for a later job to accumulate."""

    design: EnergyDesign
    reduced: Floats
    noise: StateSpace
    variances: Floats

    def filter(self) -> Filter:
        """Return the Kalman filter that whitens the arc's noise."""
        return Filter(self.noise, self.variances)


class EnergyArc(StoredArc):
    """What a day file keeps of an arc of the energy integral."""

    position: Single
    energy: Floats  # observed minus computed
    high_degrees: Single  # the prior's potential above the estimated degrees
    drift: bool
    parameters: list[str]
    partials: Single  # (parameter, epoch)
    recovery: Recovery | None  # of the parameters; None if the accumulation is deferred
    deferred: DeferredArc | None = None
    rejected: int
    shown: NoiseCurves | None = None  # format version 1 has none
    offset: RadialOffset | None = None


def _parameters(arc: EnergyArc, correction: GravityField) -> tuple[Floats, Floats]:
    """Return the values of the arc's parameters under a correction to the field, and their errors."""
    if arc.recovery:
        return arc.recovery.given(correction.coefficients[FIRST_ESTIMATED:]), arc.recovery.sigma
    assert arc.deferred
    design = arc.deferred.design
    left = arc.deferred.reduced - design.response(correction)[..., 0]
    fitted = driver.refit(design.by_parameters(), left, arc.deferred.filter().whiten)
    constants = len(fitted.names) - len(design.names)
    return fitted.values[constants:], fitted.errors[constants:]


def post_fit(arc: EnergyArc, correction: GravityField) -> Fit:
    """Return the arc's parameters and its unfiltered residuals, minus its constant and drift."""
    values, errors = _parameters(arc, correction)
    t = seconds(arc.time)
    residual = arc.energy - potential(correction, arc.position) - values @ arc.partials
    residual -= np.polynomial.Polynomial.fit(t, residual, int(arc.drift))(t)
    parameters = list(zip(arc.parameters, values, errors, strict=True))
    if arc.offset:
        parameters += arc.offset.under(correction, t, arc.position)
    return Fit([Residuals("energy", arc.time, residual, arc.rejected, noise=arc.shown)], parameters)
