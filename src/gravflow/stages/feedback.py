"""A dataset's first solution, for the second pass to fit its noise models to."""

from pathlib import Path

import numpy as np

from gravflow.dayfiles.normals import Feedback
from gravflow.errors import GravflowError
from gravflow.harmonics.field import FIRST_ESTIMATED, size
from gravflow.solution.departures import first_solution
from gravflow.solution.stack import days_used, load_all, parts_of
from gravflow.stages.settings import FeedbackSettings


def feedback(settings: FeedbackSettings, files: list[Path]) -> Feedback:
    """Return the solution of a dataset's first pass."""
    field = settings.prior.read().to_degree(settings.max_degree)
    unknowns = np.arange(FIRST_ESTIMATED, size(settings.max_degree))
    stored = load_all(files, field, unknowns)
    if not parts_of(stored):
        raise GravflowError("no day has a usable arc.\nSet `second_pass: false` to see why.")
    solution = first_solution(parts_of(stored), field)
    correction = np.r_[np.zeros(FIRST_ESTIMATED), solution.correction]
    return Feedback(correction=correction, days=len(days_used(stored)), approximate=field.coefficients)
