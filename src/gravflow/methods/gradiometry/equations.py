"""A day's gravity gradients as observation equations, an arc for each unbroken stretch."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gravflow.arrays import Floats, Integers, runs, seconds
from gravflow.config.datasets import CascadeFilter, GradiometryOptions
from gravflow.errors import GravflowError
from gravflow.estimation import driver
from gravflow.estimation.accumulation import FileNormals
from gravflow.estimation.cascade import CascadeNoise
from gravflow.estimation.equations import ArcEquations, FieldPartials, ObservationGroup
from gravflow.formats.table_layout import GRADIENTS
from gravflow.harmonics.evaluate import DerivativeDesign
from gravflow.harmonics.field import GravityField
from gravflow.methods.ancillary import ObservedDay
from gravflow.methods.bands import check_sampling, cutoff_frequency, signal_frequency
from gravflow.methods.gradiometry.noise import filter_lengths, fitted_cascade, white_density
from gravflow.methods.gradiometry.post_fit import GradientArc
from gravflow.methods.gradiometry.reduction import component_weights, in_body, static_gradients
from gravflow.methods.method import Accumulated, Task
from gravflow.methods.tracking import GAP
from gravflow.records import Record
from gravflow.rotations import symmetric_matrices
from gravflow.series import Flag

_COLUMNS = 64  # of the design matrix that are filtered at a time, which keeps their copies small
_FEWEST_IN_DAY = 200  # epochs to fit a filter to
_FEWEST_FILTERED = 16  # epochs in a stretch after its moving average, for a spectrum to give its level


class _GradiometryDetails(Record):
    noise: dict[str, float]
    filter: CascadeFilter
    low_pass: float


def _columns(values: Floats, wanted: Sequence[str] | None) -> list[int]:
    """Return the columns of the `wanted` components; by default those of the diagonal, or else all that there are."""
    present = [name for name, column in zip(GRADIENTS, values.T, strict=True) if np.isfinite(column).all()]
    wanted = wanted or [name for name in GRADIENTS[:3] if name in present] or present
    if absent := [name for name in wanted if name not in present]:
        raise GravflowError(f"the gradients have no {absent[0]}.\nSet `components` to some of {', '.join(present)}.")
    return sorted({GRADIENTS.index(name) for name in wanted})


def _design_of_block(arc: GradientArc, field: GravityField, index: Integers, block: slice) -> Iterator[Floats]:
    """Yield the design matrix (epoch, component, coefficient) of some epochs, in groups of columns."""
    design = DerivativeDesign(field, arc.position[block], 2)
    weights = [component_weights(name, arc.turn[block]) for name in arc.components]
    for start in range(0, len(index), _COLUMNS):
        by_component = [design.along(of_component, index[start : start + _COLUMNS]) for of_component in weights]
        yield np.array(by_component).transpose(2, 0, 1)


def arc_equations(arc: GradientArc, groups: list[ObservationGroup], field: GravityField) -> ArcEquations:
    """Return an arc's equations for corrections to the coefficients of `field`."""

    def design(index: Integers, blocks: list[slice]) -> Iterator[Iterator[Floats]]:
        return map(partial(_design_of_block, arc, field, index), blocks)

    def response(corrections: GravityField) -> Floats:
        rows = np.atleast_2d(corrections.coefficients)
        return np.dstack([arc.response(replace(corrections, coefficients=row)) for row in rows])

    return ArcEquations(
        t=seconds(arc.time),
        reduced=arc.reduced,
        groups=groups,
        partials=[],
        field=FieldPartials(design, response),
    )


def accumulate(
    observed: ObservedDay, options: GradiometryOptions, task: Task, normals: FileNormals
) -> Accumulated[GradientArc]:
    """Add the equations of the epochs that have gradients, an orbit and an attitude."""
    day = observed.satellites[0].day
    gradients = observed.series["gradients"]
    _, seen, rows = np.intersect1d(gradients.time, day.orbit.time[day.attitude_known], return_indices=True)
    if len(seen) < _FEWEST_IN_DAY:
        return Accumulated()
    gradients = gradients[seen]
    step = gradients.step
    rows = np.flatnonzero(day.attitude_known)[rows]
    position = day.position[rows]
    itrf_to_body = day.itrf_to_body[rows]
    signal = signal_frequency(normals.approximate.max_degree, position)
    check_sampling(step, signal, normals.approximate.max_degree)
    cutoff = cutoff_frequency(task.low_pass, signal)
    columns = _columns(gradients.values, options.components)
    reduced = gradients.values - static_gradients(task.prior, position, itrf_to_body)
    reduced -= in_body(symmetric_matrices(day.tidal_gradient[rows]), itrf_to_body)

    average, order = filter_lengths(options.filter, step)
    breaks = (np.diff(seconds(gradients.time), prepend=0) > GAP * step) | gradients.has(Flag.NEW_ARC)
    stretches = [run for run in runs(breaks) if run.stop - run.start >= average + _FEWEST_FILTERED]
    if not stretches:
        return Accumulated()
    first_pass = task.first_pass
    residuals = reduced - static_gradients(first_pass.correction, position, itrf_to_body) if first_pass else reduced
    cascades = [
        fitted_cascade(residuals, column, stretches, (average, order), 2 * cutoff * step, has_signal=not first_pass)
        for column in columns
    ]
    levels = [white_density(cascade, step) for cascade in cascades]
    if options.noise is not None:
        cascades = [cascade.scaled(options.noise / level) for cascade, level in zip(cascades, levels, strict=True)]

    names = [GRADIENTS[column] for column in columns]
    ends = [*(stretch.start for stretch in stretches[1:]), -1]
    arcs = [
        GradientArc(
            time=gradients.time[stretch],
            position=position[stretch],
            turn=itrf_to_body[stretch],
            components=names,
            reduced=reduced[stretch][:, columns],
            average=cascades[0].average,
            covariances=np.array([cascade.covariance for cascade in cascades]),
            rejected=observed.rejected_within("gradients", gradients.time[[stretch.start, end]]),  # up to the next
        )
        for stretch, end in zip(stretches, ends, strict=True)
    ]
    noise = CascadeNoise(cascades, [len(arc.time) for arc in arcs])
    groups = [ObservationGroup(name, [row], cutoff) for row, name in enumerate(names)]
    driver.accumulate([arc_equations(arc, groups, normals.approximate) for arc in arcs], noise, normals)

    applied = CascadeFilter.model_construct(moving_average=average, autoregressive=cascades[0].order)
    details = _GradiometryDetails(noise=dict(zip(names, levels, strict=True)), filter=applied, low_pass=cutoff)
    return Accumulated(arcs, sum(arc.reduced.size for arc in arcs), details)
