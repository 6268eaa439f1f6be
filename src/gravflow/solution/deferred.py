"""The equations of a day that has kept its noise model and its weight, but no normal matrix."""

from dataclasses import replace

from gravflow.dayfiles.normals import NormalsFile
from gravflow.estimation.accumulation import Accumulator, FileNormals
from gravflow.estimation.driver import accumulate_deferred
from gravflow.harmonics.field import GravityField
from gravflow.methods.registry import DAILY

_LOWEST_DEGREE = 2


def add_days(file: NormalsFile, field: GravityField, correction: GravityField, normals: Accumulator) -> None:
    """Add a file's days for the coefficients of `field`, about the file's approximate values plus a `correction`."""
    for fit in file.fits.values():
        if fit.weighing:
            arcs, noise = DAILY[file.method].equations(fit.arcs, fit.weighing.groups, field)
            accumulate_deferred(arcs, noise, fit.weighing, normals, correction)


def low_degrees_about(file: NormalsFile, correction: GravityField, max_degree: int) -> NormalsFile:
    """Return the file with a matrix up to `max_degree`, about its approximate field plus a `correction`."""
    approximate = file.normals.approximate_field()
    corrected = replace(approximate, coefficients=approximate.coefficients + correction.coefficients)
    field = corrected.to_degree(min(max(max_degree, _LOWEST_DEGREE), file.max_degree))
    normals = FileNormals(field, is_pooled=True)
    add_days(file, field, correction, normals)
    return file.model_copy(update={"normals": normals.packed(), "is_deferred": False})
