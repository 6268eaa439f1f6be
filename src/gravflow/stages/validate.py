"""One week's laser ranges, fitted with each listed model under both strategies."""

from dataclasses import replace

import numpy as np

from gravflow.arrays import rms
from gravflow.dayfiles.normals import NormalsFile, Trial, ValidationWeek
from gravflow.harmonics.field import GravityField, size
from gravflow.methods.slr.models import as_felt
from gravflow.methods.slr.week import Week
from gravflow.stages.settings import ValidateSettings

_HALF_A_WEEK = np.timedelta64(84, "h")


def validate(settings: ValidateSettings, file: NormalsFile, solutions: dict[str, GravityField]) -> ValidationWeek:
    """Return each model's fit. The points and weights are those of the prior's, so all answer to the same data."""
    assert file.field
    ((first_day, fit),) = file.fits.items()
    prior = file.normals.field(file.field.coefficients)
    rows = []
    for week in (arc for arc in fit.arcs if isinstance(arc, Week)):
        for name, candidate in settings.models.items():
            source = candidate.source
            if candidate.follows_week:
                source = replace(source, epoch=str(np.datetime64(first_day) + _HALF_A_WEEK))
            model = solutions[candidate.solution] if candidate.solution else source.read()
            zero_degree_one = candidate.zero_degree_one
            if zero_degree_one is None:
                zero_degree_one = file.field.zero_degree_one
            felt = as_felt(model.like(prior), prior.max_degree, zero_degree_one)
            change = felt.coefficients - prior.coefficients
            if candidate.solution:  # above its degree, a solution stands on the prior
                change[size(model.max_degree) :] = 0
            if candidate.solution and source.max_degree:
                change[size(source.max_degree) :] = -prior.coefficients[size(source.max_degree) :]
            reduced = week.reduced_by(replace(prior, coefficients=change))
            rows += [Trial(first_day, name, opr, len(reduced), rms(week.misfit(reduced, opr))) for opr in (True, False)]
    return ValidationWeek(rows=rows)
