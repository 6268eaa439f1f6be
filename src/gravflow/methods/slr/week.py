"""A fitted week, kept in a form that any other gravity field can be tried on without integrating again."""

import numpy as np
from pydantic import field_validator

from gravflow.arrays import Floats, Integers, Vectors
from gravflow.estimation import driver
from gravflow.estimation.accumulation import FileNormals
from gravflow.estimation.linear_model import LinearModel, independent
from gravflow.estimation.parameters import Name, coefficient_names
from gravflow.harmonics.field import GravityField
from gravflow.methods.fit import StoredArc
from gravflow.methods.slr.equations import arc_equations
from gravflow.methods.slr.migration import migrated
from gravflow.methods.slr.noise import KnownNoise, arc_points
from gravflow.methods.slr.orbits import along_sight
from gravflow.methods.slr.parameters import absorbs_field_errors, is_beyond_classical, is_of_strategy_a
from gravflow.orbit.variational import Arc
from gravflow.records import Numbered


class Week(StoredArc):
    """The points that passed the screening. The system has the parameters of both strategies, at their estimated sizes.

    Format version 1 has independent points, and no parameters of the field.
    """

    station: Integers
    satellite: Integers  # which of the arcs
    names: list[str] = []  # of their spheres
    line_gcrf: Vectors
    reduced: Floats  # against the prior, without empirical accelerations
    sigma: Floats  # this and the next two as in `KnownNoise`
    passes: Integers | None = None
    pass_errors: Floats | None = None
    system: LinearModel
    arcs: Numbered[Arc]
    is_classical: bool = False  # whether only the parameters of Jäggi et al. are fitted

    @field_validator("system", mode="before")
    @classmethod
    def _in_any_format(cls, system: object) -> object:
        return migrated(system) if isinstance(system, dict) and "names" in system else system

    @property
    def noise(self) -> KnownNoise:
        """The noise of the points. In format version 1, each is a pass of its own."""
        if self.passes is None or self.pass_errors is None:
            count = len(self.sigma)
            return KnownNoise(self.sigma, np.arange(count), np.zeros((0, count)))
        return KnownNoise(self.sigma, self.passes, self.pass_errors)

    def model(self, cross_track_opr: bool, estimated: Integers | None = None) -> LinearModel:
        """Return what is fitted under a strategy, beside the coefficients that a solution has `estimated`."""
        of_solution = set() if estimated is None else set(coefficient_names(estimated))

        def is_dropped(name: Name) -> bool:
            if self.is_classical and is_beyond_classical(name):
                return True
            return name in of_solution or (is_of_strategy_a(name) and not cross_track_opr)

        return self.system.without(is_dropped)

    def prior_errors(self, index: Integers) -> Floats:
        """Return the estimated size of the prior's error in these coefficients."""
        return self.system.sigma[self.system.places(coefficient_names(index))]

    def reduced_by(self, correction: GravityField) -> Floats:
        """Return the observations minus the ranges under the prior plus a correction."""
        reduced = self.reduced.copy()
        for number, arc in enumerate(self.arcs):
            points = self.satellite == number
            moved = arc.motion.solve(arc.pull_of(correction), velocity=False)[0]
            reduced[points] -= along_sight(arc, moved, self.time[points], self.line_gcrf[points])[0]
        return reduced

    def residuals(self, reduced: Floats, estimated: Integers, cross_track_opr: bool) -> Floats:
        """Return the residuals under a solution for the coefficients `estimated`, with all else fitted."""
        return self.model(cross_track_opr, estimated).fit(reduced, self.noise.whiten)[1]

    def misfit(self, reduced: Floats, cross_track_opr: bool) -> Floats:
        """Return the residuals under a model as it is: nothing is fitted that would stand in for its errors."""
        model = self.model(cross_track_opr).without(absorbs_field_errors)
        return model.fit(reduced, independent(np.sqrt(self.noise.variance)))[1]

    def accumulate(self, normals: FileNormals, cross_track_opr: bool) -> None:
        """Add the week's equations, with all but the coefficients of `normals` eliminated."""
        model = self.model(cross_track_opr, normals.index)
        arcs = arc_points(self.satellite, self.noise.passes)
        equations = arc_equations(model, self.reduced, arcs, with_field=self.system)
        driver.accumulate(equations, self.noise.of_arcs(arcs, model.conditions.shape[1]), normals)

    def normals_by_sphere(self, estimated: Integers, cross_track_opr: bool) -> dict[str, Floats]:
        """Return Aᵀ P A, with the rows of one sphere alone in the second A. P eliminates what all spheres share.

        The sum is the week's normal matrix; with its inverse in front, each gives that sphere's resolution matrix.
        """
        whiten = self.noise.whiten
        design = self.system.partials[self.system.places(coefficient_names(estimated))]
        left = whiten(self.model(cross_track_opr, estimated).fit(design, whiten)[1])
        white = whiten(design)
        return {name: (left * (self.satellite == number)) @ white.T for number, name in enumerate(self.names)}
