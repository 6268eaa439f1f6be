"""Solves for a model, or joins what a tree of jobs has found; and writes it with its record and tables."""

from collections.abc import Sequence
from pathlib import Path

from gravflow.dayfiles.estimate import Estimate, FileFit, SolvedInterval
from gravflow.formats.output import write_json
from gravflow.solution import outputs
from gravflow.stages.collect import collect
from gravflow.stages.settings import SolveSettings
from gravflow.stages.solve import solve


def main(
    settings: SolveSettings,
    solution: Path,
    model: Path,
    record: Path,
    series: Path,
    contributions: Path,
    normals: Sequence[Path] = (),
    estimate: Path | None = None,
    intervals: Sequence[Path] = (),
    residuals: Sequence[Path] = (),
    prior: Path | None = None,
    references: Sequence[Path] = (),
    zonal_series: Sequence[Path] = (),
    aod1b: Sequence[Path] = (),
) -> None:
    settings = settings.reading(prior=prior, references=references, zonal_series=zonal_series, aod1b=aod1b)
    if estimate:
        of_intervals = [SolvedInterval.load(path) for path in intervals]
        solved, models = collect(settings, Estimate.load(estimate), of_intervals, map(FileFit.load, residuals))
    else:
        solved, models = solve(settings, list(normals))
    solved.save(solution)
    outputs.write_model(model, solved)
    write_json(record, solved.record.as_tree())
    outputs.write_contributions(contributions, solved)
    outputs.write_series(series, models, settings.coefficients)
