"""What is kept of a stretch of gradients, and what is left of it once the solution is known."""

from gravflow.arrays import Floats, Vectors
from gravflow.estimation.cascade import Cascade
from gravflow.formats.table_layout import GRADIENTS
from gravflow.harmonics.field import GravityField
from gravflow.methods.fit import Fit, Residuals, StoredArc
from gravflow.methods.gradiometry.reduction import static_gradients
from gravflow.records import Quaternions


class GradientArc(StoredArc):
    """What a day file keeps of an unbroken stretch of gradients."""

    position: Vectors
    turn: Quaternions  # from the ITRF to the body frame
    components: list[str]
    reduced: Floats  # observed minus computed, (epoch, component)
    average: int  # with `covariances`, each component's cascade filter
    covariances: Floats
    rejected: int

    def response(self, correction: GravityField) -> Floats:
        """Return what a correction to the field adds to the observations (epoch, component)."""
        columns = [GRADIENTS.index(name) for name in self.components]
        return static_gradients(correction, self.position, self.turn)[:, columns]


def post_fit(arc: GradientArc, correction: GravityField) -> Fit:
    """Return the arc's residuals, minus each component's bias."""
    by_component = (arc.reduced - arc.response(correction)).T
    residuals = []
    for name, left, covariance in zip(arc.components, by_component, arc.covariances, strict=True):
        filtered = Cascade(arc.average, covariance)(left, True)
        residuals.append(Residuals(name, arc.time, left - left.mean(), arc.rejected, filtered))
    return Fit(residuals)
