"""From the solver's pieces to a solution with its record, and what the report shows of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from gravflow.arrays import Floats
from gravflow.config.solutions import interval_model_names
from gravflow.dayfiles.estimate import Estimate, FileFit, Interval, SolvedInterval
from gravflow.dayfiles.normals import DayRecord
from gravflow.dayfiles.solution import DatasetFit, DatasetRecord, IntervalRecord, SolutionFile, SolutionRecord
from gravflow.errors import GravflowError
from gravflow.harmonics.field import GravityField
from gravflow.solution import intervals, record, residuals
from gravflow.solution.references import mean_over
from gravflow.solution.restoring import with_aod1b_restored
from gravflow.stages.settings import SolveSettings


@dataclass
class _Datasets:
    """What the days of all datasets add to a solution."""

    records: dict[str, DatasetRecord] = field(default_factory=dict)
    fits: list[DatasetFit] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    forces: dict[str, None] = field(default_factory=dict)
    inputs: dict[str, str] = field(default_factory=dict)


def _add_dataset(
    datasets: _Datasets, name: str, files: Iterable[FileFit], settings: SolveSettings, whole: Estimate
) -> None:
    days: dict[str, DayRecord] = {}
    by_group = {}
    methods = set()

    def weighted_fits() -> Iterator[DatasetFit]:
        for file in files:
            weight = whole.file_weights[name].get(next(iter(file.days)))
            record.enter_weight(file.days, weight)
            days.update(file.days)
            by_group.update(dict.fromkeys(file.days, weight.by_group if weight else {}))
            methods.add(file.method)
            yield file.fit

    fit = residuals.joined(weighted_fits())
    has_sensor = any("accelerometer" in known.quality for known in days.values())
    datasets.fits.append(fit if has_sensor else residuals.without_sensor(fit))
    absent = settings.datasets[name]
    dataset, warnings = record.dataset_record(name, methods.pop(), days, absent.left_out, absent.skipped_files)
    dataset.variance_factors_by_group = {day: by_group[day] for day in dataset.variance_factors}
    if sizes := whole.departures.get(name):
        dataset.day_to_day = sizes.rms
        if not sizes.converged:
            datasets.warnings.append(
                f"{name}: the estimate of how far the days depart from one another did not settle."
            )
    datasets.records[name] = dataset
    datasets.warnings += warnings
    for known in days.values():
        datasets.forces |= dict.fromkeys(known.forces)
        datasets.inputs |= known.inputs


def _datasets(settings: SolveSettings, whole: Estimate, fits: Iterable[FileFit]) -> _Datasets:
    datasets = _Datasets()
    for name, files in groupby(fits, lambda file: file.dataset):
        if name not in settings.datasets or name in datasets.records:
            raise GravflowError(
                f"the normal equations of the dataset {name} are out of place.\n"
                f"Give those of {', '.join(settings.datasets)}, one dataset after the other."
            )
        _add_dataset(datasets, name, files, settings, whole)
    return datasets


def _record(
    settings: SolveSettings,
    whole: Estimate,
    datasets: _Datasets,
    series: list[Interval],
    references: dict[str, GravityField],
) -> SolutionRecord:
    chosen = settings.solution
    model = series[0].model
    summary = SolutionRecord(
        name=model.name,
        simulated=settings.simulated,
        start=settings.period[0],
        end=settings.period[1],
        max_degree=model.max_degree,
        gm=model.gm,
        radius=model.radius,
        tide_system=model.tide_system,
        prior=settings.prior,
        forces=list(datasets.forces),
        counts=whole.counts,
        regularization=record.applied(chosen.regularization, whole.whole.constraint_weight),
        share_from_data=1 - whole.constraint_share[whole.unknowns].mean(),
        formal_error_rms=whole.formal_error_rms,
        days_used=whole.whole.days_used,
        references={name: record.comparison(model, reference) for name, reference in references.items()},
        warnings=settings.warnings + datasets.warnings + whole.warnings,
        datasets=datasets.records,
        inputs=dict(sorted((settings.checksums | datasets.inputs).items())),
        versions=record.versions(),
        made_with=settings.made_with,
        weights=chosen.weights,
        coefficients=list(settings.coefficients),
        c20_replaced_from=chosen.replace_c20,
        c20=intervals.zonal_record(series, 2, chosen.c20_reference),
        parameters=whole.field.parameters,
        on_daily_prior=settings.on_daily_prior,
    )
    if settings.aod1b:
        summary.aod1b_restored = True
    if model.max_degree > 2 and (chosen.estimates(3, 0) or chosen.replace_c30):
        summary.c30 = intervals.zonal_record(series, 3, chosen.c20_reference)
        summary.c30_replaced_from = chosen.replace_c30
    if whole.sphere_shares:
        summary.sphere_shares = whole.sphere_shares
    if whole.field.temporal:
        summary.temporal = record.with_mean(whole.field.temporal, model)
    return summary


def _references(settings: SolveSettings, fixed: list[GravityField], interval: Interval) -> dict[str, GravityField]:
    """Of a series, the mean over the interval's days."""
    means = (mean_over(name, series, interval.days_used) for name, series in settings.reference_series.items())
    return record.named_references([*fixed, *filter(None, means)], interval.prior)


def _uncovered(settings: SolveSettings, shown: list[Interval]) -> list[str]:
    lacking = {
        name: [interval.first_day for interval in shown if not mean_over(name, series, interval.days_used)]
        for name, series in settings.reference_series.items()
    }
    return [f"The references {name} lack the days from {', '.join(days)}." for name, days in lacking.items() if days]


def _interval_record(
    settings: SolveSettings, interval: Interval, references: dict[str, GravityField]
) -> IntervalRecord:
    applied = record.applied(settings.solution.regularization, interval.constraint_weight)
    applied.weight = interval.constraint_weight  # an interval's entry has this key even without a constraint
    return IntervalRecord(
        days_used=interval.days_used,
        regularization=applied,
        variance_factor=interval.variance_factor,
        references={name: record.comparison(interval.model, other) for name, other in references.items()},
    )


def _among_all(settings: SolveSettings, interval: Interval, whole: Interval) -> Floats:
    """Return an interval's weights for all the solution's parts, which are zero for those of other intervals."""
    weights = np.zeros(len(whole.part_files))
    if settings.solution.weights != "spectral":
        weights[np.isin(whole.part_files, interval.part_files)] = interval.weights
    return weights


def collect(
    settings: SolveSettings, whole: Estimate, solved: list[SolvedInterval], fits: Iterable[FileFit]
) -> tuple[SolutionFile, list[Interval]]:
    """Return the solution, and its series: the whole period, and then each interval. `fits` come by dataset and day."""
    chosen = settings.solution
    datasets = _datasets(settings, whole, fits)
    series = [whole.whole, *(entry.interval for entry in solved if entry.interval)]
    for degree, source in ((2, chosen.replace_c20), (3, chosen.replace_c30)):
        series = intervals.with_zonal_from(source, degree, series) if source else series
    series = with_aod1b_restored(settings.aod1b, series) if settings.aod1b else series
    model = series[0].model
    asked = {interval.first_day: interval for interval in series if interval.kind == chosen.interval}
    left_out = {entry.first_day: entry.left_out for entry in solved if entry.left_out and entry.kind == chosen.interval}
    fixed = [reference.read() for reference in settings.references]
    references = _references(settings, fixed, series[0])
    summary = _record(settings, whole, datasets, series, references)
    summary.warnings += [f"No model from {day}: {why.left_out}".replace("\n", " ") for day, why in left_out.items()]
    summary.warnings += _uncovered(settings, list(asked.values()) or series[:1])
    if chosen.interval:
        entries = left_out | {
            day: _interval_record(settings, interval, _references(settings, fixed, interval))
            for day, interval in asked.items()
        }
        if chosen.model_name:
            for day, name in interval_model_names(settings.name, chosen.model_name, list(asked)).items():
                entries[day].model_name = name
        summary.intervals = dict(sorted(entries.items()))
    file = SolutionFile(
        record=summary,
        coefficients=model.coefficients,
        errors=np.asarray(model.errors),
        unknowns=whole.unknowns,
        weights=whole.whole.weights,
        constraint_weights=whole.whole.constraint_weights,
        departures=whole.departures,
        fits=datasets.fits,
        contributors=whole.contributors,
        contributions=whole.contributions,
        constraint_share=whole.constraint_share,
        references=[other.like(model).coefficients for other in references.values()],
        interval_models={
            day: np.array([interval.model.coefficients, interval.model.errors]) for day, interval in asked.items()
        },
        interval_weights={day: _among_all(settings, interval, whole.whole) for day, interval in asked.items()},
        interval_constraint_weights={day: interval.constraint_weights for day, interval in asked.items()},
    )
    if whole.field.temporal:
        file.term_coefficients = whole.field.term_coefficients
        file.term_errors = whole.field.term_errors
        file.constant_errors = whole.field.constant_errors
    return file, series
