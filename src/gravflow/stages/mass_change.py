"""From a series of models to water heights, and each region's mass with its error and its trend."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gravflow.arrays import Floats, rms
from gravflow.config.mass_change import OCEAN
from gravflow.dayfiles.mass import KernelsFile, MassFile, MassRecord, MassRow, RegionKernels, RegionRecord, Term
from gravflow.errors import GravflowError
from gravflow.harmonics.field import C20, resized
from gravflow.mass import checks, noise, trends
from gravflow.mass.filters import Filter, destriped, water_height_factors
from gravflow.mass.grid import Grid
from gravflow.mass.output import WaterHeights
from gravflow.mass.series import C30, ModelSeries, gad_of, gia_rates, in_baseline, lies_in
from gravflow.solution import outputs, record
from gravflow.solution.restacking import interval_variances
from gravflow.stages.mass_kernels import OwnSolution, loaded
from gravflow.stages.mass_settings import MassSettings

_LARGEST_SCALE = 1.2  # beyond, too much of a region's mass is assumed rather than measured


@dataclass(frozen=True)
class _Anomalies:
    """The corrected models minus their baseline, and what else the regions and the grids share."""

    series: ModelSeries
    coefficients: Floats
    gad: Floats | None
    by_gia_model: dict[str, Floats]  # what each model would add to the trend, in place of the first


class _Errors(NamedTuple):
    """A region's error in each model, in Gt."""

    sigma: Floats | None
    origin: str
    is_checked: bool = True


def _series(settings: MassSettings, producer: Filter, solution: OwnSolution | None) -> ModelSeries:
    """Return the models with the technical notes' coefficients, if they belong together."""
    if solution:
        intervals = outputs.interval_models(solution.file).values()
        models = {period: model for period, model in intervals if not lies_in(period, settings.exclude)}
    else:
        models = {model.period: model.source.read() for model in settings.models}
    if len(models) < 2:
        raise GravflowError(f"mass_change: a change needs two models or more, and there is {len(models)}.\nAdd some.")
    series = ModelSeries.of(models, producer, settings.holds_anomalies)
    if solution:
        series.replaced[:, C20] = bool(solution.file.record.c20_replaced_from)
        series.replaced[:, C30 : C30 + 1] = bool(solution.file.record.c30_replaced_from)
    if note := settings.corrections.get("degree_one"):
        series.add_degree_one(Path(note))
    if note := settings.corrections.get("replace_c20"):
        series.replace_zonals(Path(note))
    names = [model.source.model for model in settings.models] or [model.name for model in models.values()]
    checks.refuse_outliers(names, series.coefficients, series.errors)
    return series


def _anomalies(settings: MassSettings, series: ModelSeries) -> _Anomalies:
    max_degree = settings.kernels.max_degree
    rates = {file: gia_rates(Path(file), max_degree, series.warnings) for file in settings.gia}
    by_gia_model = {}
    if rates:
        subtracted = rates[settings.gia[0]]
        series.remove_rates(subtracted)
        if len(rates) > 1:
            by_gia_model = {file: series.producer(subtracted - other) for file, other in rates.items()}
    is_baseline = in_baseline(series.periods, settings.baseline)
    gad = None
    if settings.gad:
        gad = gad_of(settings.gad, series.periods, max_degree)
        gad -= gad[is_baseline].mean(axis=0)
    coefficients = series.coefficients - series.coefficients[is_baseline].mean(axis=0)
    return _Anomalies(series, coefficients, gad, by_gia_model)


def _propagated_errors(series: ModelSeries, kernels: Floats, solution: OwnSolution) -> list[_Errors]:
    """Return each kernel's errors from the intervals' covariance matrices."""
    replaced = dict(zip(series.periods, series.replaced, strict=True))
    periods = [period for period, _ in outputs.interval_models(solution.file).values()]
    max_degree = solution.file.record.max_degree
    of_estimated = [resized(np.where(replaced.get(period, True), 0, kernels), max_degree) for period in periods]
    variances = interval_variances(solution.file, solution.normals, of_estimated)
    variances = variances[[period in replaced for period in periods]]
    variances += np.square(series.errors * series.replaced) @ np.square(kernels).T
    return [_Errors(sigma, "the full covariance") for sigma in np.sqrt(variances).T]


def _calibrated_errors(anomalies: _Anomalies, kernel: Floats) -> _Errors:
    """Return a kernel's errors from the models' formal errors and from their scatter."""
    series = anomalies.series
    has_errors = (series.errors * ~series.replaced).any(axis=1).all()
    shape = np.sqrt(series.errors**2 @ kernel**2) if has_errors else np.ones(len(series.periods))
    factor = noise.calibration(series.years, anomalies.coefficients @ kernel, shape)
    if factor is None and has_errors:
        return _Errors(shape, "formal errors, without their correlations", is_checked=False)
    if factor is None:
        return _Errors(None, "nothing", is_checked=False)
    if not has_errors:
        return _Errors(factor * shape, "the scatter")
    factor = max(factor, 1)
    return _Errors(factor * shape, f"formal errors times {factor:.2f}, by the scatter")


def _errors(anomalies: _Anomalies, kernels: list[RegionKernels], solution: OwnSolution | None) -> list[_Errors]:
    if kernels and solution and solution.file.record.weights != "spectral":
        return _propagated_errors(anomalies.series, np.array([kernel.restored for kernel in kernels]), solution)
    errors = [_calibrated_errors(anomalies, kernel.restored) for kernel in kernels]
    if errors and not errors[0].is_checked:
        anomalies.series.warnings.append(
            f"With under {noise.FEWEST_TO_CALIBRATE} consecutive models, sigma_gt cannot be checked against their "
            f"scatter. It comes from {errors[0].origin}."
        )
    return errors


def _region(
    anomalies: _Anomalies, name: str, kernels: RegionKernels, errors: _Errors
) -> tuple[RegionRecord, list[MassRow]]:
    series = anomalies.series
    summary = RegionRecord(area_km2=kernels.area / 1e6, scale_factor=kernels.scale, errors_from=errors.origin)
    smoothed = anomalies.coefficients @ kernels.smoothed
    mass = anomalies.coefficients @ kernels.restored
    if anomalies.gad is not None and kernels.of_gad is not None:
        mass += anomalies.gad @ kernels.of_gad
        summary.gad_restored = True
    if terms := trends.fit(series.years, np.column_stack([mass, smoothed]), errors.sigma):
        summary.terms = {term: Term(value=value[0], sigma=sigma[0]) for term, (value, sigma) in terms.items()}
        summary.trend_gt_per_year, summary.smoothed_trend_gt_per_year = terms["trend"].value.tolist()
        summary.annual_amplitude_gt, summary.smoothed_annual_amplitude_gt = terms["annual_amplitude"].value.tolist()
    if terms and anomalies.by_gia_model:
        trend = summary.terms["trend"].value
        by_model = {file: trend + float(rates @ kernels.restored) for file, rates in anomalies.by_gia_model.items()}
        summary.gia_trends_gt_per_year = by_model
        summary.gia_spread_gt_per_year = float(np.std(list(by_model.values()), ddof=1))
    if kernels.scale > _LARGEST_SCALE:
        series.warnings.append(
            f"The region {name} is smaller than the models resolve. Its mass is scaled by {kernels.scale:.1f}, which "
            "is right only if the change ends at its edge."
        )
    if kernels.of_gad is not None and anomalies.gad is None:
        series.warnings.append(
            f"The region {name} lies at sea. Without `gad`, its mass lacks what the de-aliasing has removed there."
        )
    rows = []
    for number, (first, last) in enumerate(series.periods):
        sigma = None if errors.sigma is None else float(errors.sigma[number])
        rows.append(MassRow(str(first), str(last), name, float(smoothed[number]), float(mass[number]), sigma))
    return summary, rows


def _grids(settings: MassSettings, anomalies: _Anomalies, ours: Filter) -> tuple[WaterHeights, Floats]:
    """Return the water heights, and each model's noise over the open ocean."""
    max_degree = settings.kernels.max_degree
    series = anomalies.series
    cells = Grid(settings.grid_rows, max_degree)

    def filtered_heights(coefficients: Floats) -> Floats:
        if settings.kernels.destriping:
            coefficients = destriped(coefficients)
        return water_height_factors(max_degree) * ours(coefficients)

    heights = filtered_heights(anomalies.coefficients)
    open_ocean_noise = noise.over_the_open_ocean(series.years, heights)
    by_model = np.empty((len(heights), settings.grid_rows, 2 * settings.grid_rows), np.float32)
    for number, coefficients in enumerate(heights):
        by_model[number] = cells.values(coefficients)
    terms = trends.fit(series.years, by_model, open_ocean_noise)
    gia_spread = None
    if terms and anomalies.by_gia_model:
        changes = [cells.values(filtered_heights(rates)) for rates in anomalies.by_gia_model.values()]
        gia_spread = np.std(changes, axis=0, ddof=1)
    return WaterHeights(series.periods, by_model, terms, gia_spread), open_ocean_noise


def _left_out(settings: MassSettings, solution: OwnSolution | None) -> list[str]:
    if not solution:
        return settings.left_out
    intervals = outputs.interval_models(solution.file).values()
    return [str(period.first) for period, _ in intervals if lies_in(period, settings.exclude)]


def mass_change(
    settings: MassSettings, kernels: KernelsFile, solution: OwnSolution | None
) -> tuple[MassFile, WaterHeights]:
    """Return the regions' masses with the record, and the grids."""
    series = _series(settings, loaded(kernels.producer_filter), solution)
    anomalies = _anomalies(settings, series)
    errors = _errors(anomalies, kernels.kernels, solution)
    regions = {}
    rows = []
    for name, of_region, sigma in zip(kernels.names, kernels.kernels, errors, strict=True):
        regions[name], region_rows = _region(anomalies, name, of_region, sigma)
        rows += region_rows
    chosen = settings.kernels
    if chosen.ocean_buffer_km is not None:
        regions[OCEAN].is_global_ocean = True
    heights, open_ocean_noise = _grids(settings, anomalies, loaded(kernels.our_filter))
    middle_days = [str(period.middle.date()) for period in series.periods]
    series.warnings += checks.noisy_models(middle_days, open_ocean_noise)
    baseline = np.flatnonzero(in_baseline(series.periods, settings.baseline))
    summary = MassRecord(
        simulated=settings.simulated,
        start=str(series.periods[0].first),
        end=str(series.periods[-1].last),
        models=len(series.periods),
        max_degree=chosen.max_degree,
        smoothing_km=chosen.ours.smoothing_km,
        destriping=chosen.destriping,
        decorrelation=chosen.ours.decorrelation,
        already_filtered=chosen.producer.description,
        baseline=(str(series.periods[baseline[0]].first), str(series.periods[baseline[-1]].last)),
        left_out=_left_out(settings, solution),
        ocean_buffer_km=chosen.ocean_buffer_km,
        corrections=settings.corrections,
        regions=regions,
        open_ocean_rms_m=rms(open_ocean_noise),
        warnings=settings.warnings + kernels.warnings + series.warnings,
        inputs=settings.checksums | chosen.checksums,
        versions=record.versions(),
    )
    file = MassFile(
        record=summary,
        rows=rows,
        middles=[period.middle.isoformat() for period in series.periods],
        open_ocean_rms=open_ocean_noise,
        outlines=[region.outline for region in kernels.kernels if region.outline is not None],
    )
    if heights.terms:
        file.trend, file.trend_sigma = heights.terms["trend"]
        file.annual_amplitude = heights.terms["annual_amplitude"].value
        file.annual_phase = heights.terms["annual_phase"].value
    return file, heights
