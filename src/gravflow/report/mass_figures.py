"""What the report shows of mass change."""

from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Floats
from gravflow.dayfiles.mass import MassFile, MassRecord, RegionRecord, Term
from gravflow.mass.output import MM_PER_CM
from gravflow.mass.trends import DAYS_A_YEAR
from gravflow.report import canvas
from gravflow.report.canvas import Section

_GAP = np.timedelta64(100, "D")  # between models, at which a line breaks
_SHOWN_PERCENTILE = 99  # of a map's values; the ice sheets would leave no colour for the rest
_OUTLINE = "#00B000"  # stands out on all the maps' colours
_CM_PER_M = 100


def describe(record: MassRecord) -> str:
    """Return the processing in words."""
    text = f"{record.models} models to degree {record.max_degree}. Filters: {record.filters}."
    if record.baseline:
        text += f" Anomalies are from the mean of {record.baseline[0]} to {record.baseline[1]}."
    if record.left_out:
        text += f" Left out: the models from {', '.join(record.left_out)}."
    return text + "".join(f" {key}: {Path(file).name}." for key, file in record.corrections.items())


def _with_error(term: Term | None, factor: float = 1.0) -> str:
    """Return a value to the second digit of its error."""
    if term is None:
        return ""
    sigma = factor * term.sigma
    decimals = int(np.clip(1 - np.floor(np.log10(sigma)), 0, 4)) if sigma > 0 else 1
    return f"{factor * term.value:.{decimals}f} ± {sigma:.{decimals}f}".replace("-", "−")


def add_trends(section: Section, record: MassRecord) -> None:
    """Add the table of the regions' trends, which belongs in the summary."""
    has_spread = any(region.gia_spread_gt_per_year is not None for region in record.regions.values())
    header = ["region", "trend (Gt a year)", "trend (cm a year)", "acceleration (Gt a year²)"]
    header += ["annual amplitude (Gt)", "annual maximum (day)"]
    caption = "Leakage is restored. The errors are standard deviations, and allow for correlated residuals."
    rows = []
    for name, region in record.regions.items():
        if not (trend := region.terms.get("trend")):
            continue
        row = [name, _with_error(trend), _with_error(trend, region.cm_per_gt)]
        row += [_with_error(region.terms.get(term)) for term in ("acceleration", "annual_amplitude", "annual_phase")]
        if has_spread:
            row.append(f"{region.gia_spread_gt_per_year:.1f}")
        if region.is_global_ocean:
            sea_level = _with_error(trend, MM_PER_CM * region.cm_per_gt)
            caption += f" The ocean's trend is {sea_level} mm of sea level a year."
        rows.append(row)
    if has_spread:
        header.append("spread of GIA (Gt a year)")
    section.table(caption, header, rows)


def _broken(middles: Epochs, values: Floats) -> tuple[Epochs, Floats]:
    gaps = np.flatnonzero(np.diff(middles) > _GAP) + 1
    return np.insert(middles, gaps, middles[gaps]), np.insert(values, gaps, np.nan)


def _in_cm(values: Floats) -> Floats:
    limit = np.percentile(np.abs(values), _SHOWN_PERCENTILE)
    return _CM_PER_M * values.clip(-limit, limit)


def _maps(section: Section, file: MassFile) -> None:
    if file.trend is None or file.trend_sigma is None or file.annual_amplitude is None or file.annual_phase is None:
        return
    figure, maps = canvas.pictures(2, rows=2)
    canvas.world_map(maps[0], _in_cm(file.trend), "Trend (cm of water a year)")
    canvas.world_map(maps[1], _in_cm(file.trend_sigma), "Error of the trend (cm of water a year)", diverging=False)
    canvas.world_map(maps[2], _CM_PER_M * file.annual_amplitude, "Annual amplitude (cm of water)", diverging=False)
    canvas.world_map(maps[3], file.annual_phase, "Annual maximum (day of the year)", diverging=False)
    maps[3].images[0].set(cmap="twilight_shifted", clim=(0, DAYS_A_YEAR))
    for axes in maps:
        for outline in file.outlines:
            axes.plot(*outline.T, color=_OUTLINE, linewidth=1.0)
    caption = "The filtered water heights. The upper scales cut off the largest hundredth."
    section.figure("maps", figure, f"{caption} The regions are outlined in green." if file.outlines else caption)


def _series(section: Section, number: int, name: str, region: RegionRecord, file: MassFile) -> None:
    middles = np.array(file.middles, "datetime64[s]")
    rows = [(row.smoothed_gt, row.mass_gt, row.sigma_gt) for row in file.rows if row.region == name]
    smoothed, mass, sigma = np.array(rows, float).T
    figure, (axes,) = canvas.panels(left=0.9, right=0.9)
    time, low = _broken(middles, mass - sigma)
    _, high = _broken(middles, mass + sigma)
    axes.fill_between(time, low, high, alpha=0.25, linewidth=0)
    axes.plot(*_broken(middles, mass), ".-", markersize=3, label="leakage restored, with its error")
    axes.plot(*_broken(middles, smoothed), label="filtered")
    axes.set(title=name, ylabel="mass anomaly (Gt)")
    per_gigatonne = MM_PER_CM * region.cm_per_gt if region.is_global_ocean else region.cm_per_gt
    conversions = (lambda gt: np.multiply(gt, per_gigatonne), lambda height: np.divide(height, per_gigatonne))
    heights = axes.secondary_yaxis("right", functions=conversions)
    heights.set_ylabel("mm of sea level" if region.is_global_ocean else "cm of water")
    axes.legend(loc="best")
    canvas.date_axis(axes)
    caption = f"The errors come from {region.errors_from}."
    section.figure(f"region_{number}", figure, f"{caption} GAD is restored." if region.gad_restored else caption)


def _region_table(section: Section, record: MassRecord) -> None:
    rows = []
    for name, region in record.regions.items():
        filtered = region.smoothed_trend_gt_per_year, region.smoothed_annual_amplitude_gt
        row = [name, f"{region.area_km2 / 1e6:.2f}", f"{region.scale_factor:.2f}"]
        row += [_with_error(region.terms.get(term)) for term in ("semiannual_amplitude", "semiannual_phase")]
        rows.append(row + ["" if value is None else f"{value:.1f}".replace("-", "−") for value in filtered])
    header = ["region", "area (10⁶ km²)", "scale factor", "semiannual amplitude (Gt)", "its first maximum (day)"]
    header += ["filtered trend (Gt a year)", "filtered annual amplitude (Gt)"]
    section.table("The last two columns are without leakage restored.", header, rows)


def _noise(section: Section, file: MassFile) -> None:
    figure, (axes,) = canvas.panels()
    middles = np.array(file.middles, "datetime64[s]")
    axes.plot(*_broken(middles, _CM_PER_M * file.open_ocean_rms), ".-", markersize=3)
    axes.set(title="RMS over the open ocean", ylabel="cm of water")
    axes.set_ylim(bottom=0)
    canvas.date_axis(axes)
    caption = "Over 1,000 km from the continents and below 66° of latitude. "
    if file.trend is None:
        caption += "The series is too short to remove its trend and seasons, so this holds them beside the noise."
    else:
        caption += "Trend and seasons are removed, which leaves mostly noise."
    section.figure("open_ocean", figure, caption)


def add_mass_change(section: Section, file: MassFile) -> None:
    """Add the maps, each region's series, and the noise."""
    _maps(section, file)
    for number, (name, region) in enumerate(file.record.regions.items(), 1):
        _series(section, number, name, region, file)
    _region_table(section, file.record)
    _noise(section, file)
