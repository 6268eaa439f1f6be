"""What one solution solves for, and how it weighs its datasets; the same for the whole period and for each interval."""

from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, Integers
from gravflow.config.solutions import Regularization
from gravflow.errors import GravflowError, SingularError
from gravflow.estimation import solver, spectral
from gravflow.estimation.constraints import constraint
from gravflow.estimation.departures import DepartureSizes
from gravflow.estimation.solver import Solution
from gravflow.estimation.unknowns import Terms
from gravflow.harmonics.field import GravityField
from gravflow.solution.period_mean import mean_parts
from gravflow.solution.stack import Stored, days_used, load_all, parts_of

_REVOLUTIONS = 15  # of a low orbit in a day; degree n needs 2n (Colombo's rule)


@dataclass(frozen=True)
class Problem:
    """The coefficients `unknowns` of a prior, with the settings under which they are estimated."""

    name: str
    prior: GravityField
    unknowns: Integers
    regularization: Regularization
    weights: str | dict[str, float]
    tide_system: str
    on_daily_prior: list[str]  # the datasets that took the prior at each of their days
    departures: dict[str, DepartureSizes]  # by dataset

    def spread(self, values: Floats) -> Floats:
        """Return the unknowns' values in their places among all coefficients."""
        full = np.zeros(len(self.prior.coefficients))
        full[self.unknowns] = values
        return full

    def load(self, paths: list[Path]) -> list[Stored]:
        """Return these files, with their equations in this problem's unknowns."""
        return load_all(paths, self.prior, self.unknowns, self.on_daily_prior, self.departures)

    def solve(self, stored: list[Stored], terms: Terms | None = None) -> tuple[Solution, GravityField]:
        """Return the solution, and its static field. `terms` must have been made for the same files."""
        stored = [file for file in stored if file.parts]
        solution = self._spectral(stored) if self.weights == "spectral" else self._stacked(stored, terms)
        coefficients = self.prior.coefficients + self.spread(solution.correction)
        field = replace(self.prior, name=self.name, coefficients=coefficients, errors=self.spread(solution.errors))
        return solution, field.in_tide_system(self.tide_system)

    def _stacked(self, stored: list[Stored], terms: Terms | None = None) -> Solution:
        of_files = parts_of(stored)
        # With terms in time there is no one mean, and the daily fields count as noise.
        parts = of_files + ([] if terms else mean_parts(stored, self.prior, self.unknowns))
        fixed = np.array([self.weights[part.dataset] for part in parts]) if isinstance(self.weights, dict) else None
        regularization = constraint(self.prior, self.unknowns, self.regularization)
        try:
            return solver.solve(parts, len(self.unknowns), regularization, fixed, terms).of_first(len(of_files))
        except SingularError:
            raise self._singular(stored, terms) from None

    def _spectral(self, stored: list[Stored]) -> Solution:
        solutions = []
        places = []
        for dataset, group in groupby(stored, lambda file: file.dataset):
            files = list(group)
            reached = np.unique(np.concatenate([part.places for part in parts_of(files)]))
            if not len(reached):
                cause = f"{self.name}: the dataset {dataset} has none of the coefficients."
                raise GravflowError(f"{cause}\nRemove it from the solution, or raise its `max_degree`.")
            alone = replace(self, name=f"{dataset} alone", unknowns=self.unknowns[reached])
            solutions.append(alone._stacked(alone.load([file.path for file in files])))
            places.append(reached)
        if len(np.unique(np.concatenate(places))) < len(self.unknowns):
            raise self._singular(stored)
        return spectral.combine(solutions, places, len(self.unknowns))

    def _singular(self, stored: list[Stored], terms: Terms | None = None) -> SingularError:
        start = f"the normal equations of {self.name} are singular"
        degree = int(self.unknowns[-1] ** 0.5)
        if terms:
            return SingularError(
                f"{start}: {len(days_used(stored))} day(s) do not determine {len(self.unknowns)} coefficients and "
                f"{terms.count * len(terms.kinds)} terms of their change.\n"
                "Add days, lower `max_degree` of `temporal` or of the solution, list a few `coefficients`, "
                "or set `regularization: kaula`."
            )
        if all(file.traits.has_few_coefficients for file in stored):
            return SingularError(
                f"{start}: these laser satellites cannot tell {len(self.unknowns)} coefficients apart.\n"
                "List a few under `coefficients`, such as [C20], lower `max_degree`, or add another method."
            )
        needed = int(np.ceil(2 * degree / _REVOLUTIONS))
        return SingularError(
            f"{start}: too few days for this degree. {len(days_used(stored))} day(s) of ground tracks do not determine "
            f"the {len(self.unknowns)} coefficients to degree {degree}, which takes {needed} "
            "whole days or more of a low polar orbit that does not repeat sooner.\n"
            "Add days, lower `max_degree`, or set `regularization: kaula` for this solution."
        )
