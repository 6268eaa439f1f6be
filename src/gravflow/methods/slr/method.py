"""Laser ranging, as the solver sees it. Its weeks have a rule of their own."""

import numpy as np

from gravflow.harmonics.field import GravityField
from gravflow.methods.fit import Fit, Known, Residuals
from gravflow.methods.slr.week import Week


class LaserArc(Week):
    """A week as it is stored."""

    start: str
    cross_track_opr: bool
    rejected: int


class LaserRanging:
    """Satellite laser ranging. The class follows `method.Method`."""

    def read_arc(self, stored: dict[str, object]) -> LaserArc:
        """Return the week of a stored file."""
        return LaserArc.model_validate(stored)

    def post_fit(self, arc: LaserArc, correction: GravityField, known: Known) -> Fit:
        """Return the week's residuals under the prior plus a correction.

        A correction has errors where it was estimated. Without any, it stands for the prior as it is.
        """
        reduced = arc.reduced_by(correction)
        cross_track_opr = arc.cross_track_opr
        if correction.errors is None:
            residuals = arc.misfit(reduced, cross_track_opr)
        else:
            residuals = arc.residuals(reduced, np.flatnonzero(correction.errors), cross_track_opr)
        return Fit([Residuals("range", arc.time, residuals, arc.rejected, start=arc.start)])
