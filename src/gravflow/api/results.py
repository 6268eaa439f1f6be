"""One solution of a run, with what lies behind it."""

import json
from dataclasses import dataclass, fields, replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gravflow.api.residuals import COLUMNS, Time, TimeWindow, residual_tables
from gravflow.api.tables import coefficient_labels, series_table
from gravflow.config.datasets import LINK, SATELLITE
from gravflow.dayfiles.instrument import CleanDay
from gravflow.dayfiles.normals import NormalsFile
from gravflow.dayfiles.solution import ParameterRecord, SolutionFile
from gravflow.errors import FileError, GravflowError
from gravflow.estimation.parameters import Name
from gravflow.formats.models import read_model
from gravflow.harmonics.field import GravityField, size
from gravflow.series import Flag
from gravflow.solution.places import located_residuals
from gravflow.solution.residuals import fits_of
from gravflow.solution.restacking import Stacked, stacked
from gravflow.workflow import receipts


@dataclass(frozen=True)
class NormalEquations:
    """The equations matrix · x = right_side, for the correction x to `approximate`, by type, degree and order."""

    matrix: pd.DataFrame
    right_side: pd.Series
    approximate: pd.Series


@dataclass(frozen=True)
class Results:
    """One solution's model and record. Most methods read the day files under `work/`."""

    model: GravityField
    record: dict[str, Any]
    arcs: pd.DataFrame
    intervals: dict[str, GravityField]
    output: Path = Path()

    @property
    def _path(self) -> Path:
        if not (path := self.output / f"work/{self.record['name']}.solution.h5").exists():
            raise FileError(path, "is not there.", "Run the config again: that makes the day files anew.")
        return path

    def _normals_files(self) -> list[Path]:
        """Return the files that the solver has read: days, or their stacks."""
        if (files := receipts.inputs_of(self._path)) is None:  # format version 1 has no receipts
            datasets = self.record["datasets"].items()
            days = [self._path.parent / name / day for name, dataset in datasets for day in dataset["days"]]
            files = [max(found) for day in days if (found := list(day.glob("*.normals.h5")))]  # `second` after `first`
        for estimate in [path for path in files if path.name.endswith(".estimate.h5")]:
            files = receipts.inputs_of(estimate) or []
        return [path for path in files if path.name.endswith((".normals.h5", ".stack.h5"))]

    def _day_files(self, dataset: str | None) -> list[Path]:
        """Return the files with the observations, which lie in `work/<dataset>/<day>`."""
        if dataset not in (None, *self.record["datasets"]):
            raise GravflowError(
                f"The solution has no dataset {dataset}. Choose from {', '.join(self.record['datasets'])}."
            )
        files = []
        for path in self._normals_files():
            if dataset in (None, path.parents[1].name):
                is_stack = path.name.endswith(".stack.h5")
                files += (receipts.inputs_of(path) or []) if is_stack else [path]
        return files

    def _stacked(self) -> tuple[SolutionFile, Stacked, pd.MultiIndex]:
        if self.record["weights"] == "spectral":
            raise GravflowError("The spectral combination has no normal equations. Solve with `weights: estimated`.")
        solution = SolutionFile.load(self._path, ["fits"])
        labels = coefficient_labels(solution.unknowns).append(_term_labels(solution))
        return solution, stacked(solution, self._normals_files()), labels

    def normal_equations(self) -> NormalEquations:
        """Return all datasets' equations with the solution's weights, and without its regularization.

        The parameters beside the field are eliminated, with their constraints.
        """
        solution, whole, labels = self._stacked()
        approximate = np.zeros(len(labels))
        approximate[: len(solution.unknowns)] = whole.prior.coefficients[solution.unknowns]
        matrix = pd.DataFrame(whole.equations.dense(), labels, labels)
        return NormalEquations(matrix, pd.Series(whole.equations.right_side, labels), pd.Series(approximate, labels))

    def covariance(self) -> pd.DataFrame:
        """Return the coefficients' covariance with the constraint. Its diagonal holds the squared formal errors."""
        solution, whole, labels = self._stacked()
        inverse = np.linalg.inv(whole.equations.dense() + np.diag(whole.regularization))
        # Fixed weights leave a common variance factor.
        factor = solution.record.formal_error_rms**2 / inverse.diagonal()[: len(solution.unknowns)].mean()
        return pd.DataFrame(factor * inverse, labels, labels)

    def parameters(self) -> pd.DataFrame:
        """Return the parameters beside the field that outlive a day, with their full values and formal errors."""
        columns = [field.name for field in fields(ParameterRecord)]
        return pd.DataFrame(self.record.get("parameters", []), columns=columns).set_index(list(Name._fields))

    def model_at(self, epoch: datetime | str) -> GravityField:
        """Return the model as its file gives it at an epoch. Without `temporal` that is `model`."""
        return read_model(self.output / f"{self.record['name']}.gfc", epoch=epoch)

    def terms(self) -> dict[str, GravityField]:
        """Return the trend per year and the waves of `temporal`, by name, with their formal errors."""
        variation = SolutionFile.load(self._path, ["fits"]).variation
        if variation is None:
            return {}
        rows = zip(variation.basis.functions, variation.coefficients, variation.errors, strict=True)
        return {
            function.name: replace(self.model, name=function.name, coefficients=coefficients, errors=errors)
            for function, coefficients, errors in rows
        }

    def residuals(self, dataset: str | None = None, start: Time | None = None, end: Time | None = None) -> pd.DataFrame:
        """Return each used observation minus the solution's value, with its place: post-fit, unfiltered and in SI.

        `start` and `end` are included, and a date stands for its whole day. Only the files between them are read.
        """
        window = TimeWindow.of(start, end)
        time_dependence = SolutionFile.load(self._path, ["fits"]).time_dependence
        tables: list[pd.DataFrame] = []
        for name, paths in groupby(self._day_files(dataset), lambda path: path.parents[1].name):
            if self.record["datasets"][name]["method"] == "sinex":  # imported equations hold no observations
                continue
            for path in window.files_among(list(paths)):
                for day in fits_of(path, self.model, None, time_dependence):
                    for residuals, places in located_residuals(day):
                        tables += residual_tables(name, residuals, places, window)
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)

    def flags(self, dataset: str, source: str | None = None) -> pd.DataFrame:
        """Return a column for each flag of the orbit as it was fitted, with its outliers, jumps and burns.

        A `source`, such as `orbit`, `partner.attitude` or `ab.ranging`, gives the flags from its cleaning instead.
        """
        tables = []
        for path in self._day_files(dataset):
            for day, fit in NormalsFile.load(path, ["triangle"]).fits.items():
                if source is None and fit.time is not None:
                    tables.append(pd.Series(fit.flags, pd.Index(fit.time, name="time_gps")))
                elif source and (cleaned := _cleaned(path, day, source)):
                    instrument = CleanDay.load(cleaned)
                    tables.append(series_table(instrument.kind, instrument.series)["flags"])
        if not tables:
            raise GravflowError(
                f"The dataset {dataset} has no flags of {source or 'an orbit'}. Name one of its inputs."
            )
        values = pd.concat(tables)
        return pd.DataFrame({str(flag.name).lower(): values & int(flag) > 0 for flag in Flag})


def _term_labels(solution: SolutionFile) -> list[pd.MultiIndex]:
    """Return the labels of each function of time, whose types are such as `C_trend`."""
    if not (temporal := solution.record.temporal):
        return []
    labels = coefficient_labels(solution.unknowns[solution.unknowns < size(temporal.max_degree)])
    return [labels.set_levels(labels.levels[0] + f"_{name}", level="type") for name in temporal.means]


def _mean_model(path: Path, record: dict[str, Any]) -> GravityField:
    """Return a solution's static field. With `temporal`, the record has the low degrees' mean over the days used."""
    if not (temporal := record.get("temporal")):
        return read_model(path)
    model = read_model(path, epoch=temporal["start"])
    varying = slice(size(temporal["max_degree"]))
    model.coefficients[varying] = temporal["mean_coefficients"]
    np.asarray(model.errors)[varying] = temporal["mean_errors"]
    return model


def _cleaned(normals: Path, day: str, source: str) -> Path | None:
    """Return a source's cleaned day. The receipts tell it, since another dataset may have cleaned the same files."""
    owner, _, kind = source.rpartition(".")
    if kind == "ranging":
        prepared = _link_files(normals).get((day, owner or LINK))
    else:
        read = receipts.inputs_of(normals.parents[1] / day / f"{owner or SATELLITE}.ancillary.h5") or []
        prepared = next((path for path in read if path.name.split(".")[-3] == kind), None)
    prepared = prepared or normals.parents[1] / day / f"{source}.downsampled.h5"
    cleaned = prepared.with_name(prepared.name.removesuffix("downsampled.h5") + "clean.h5")
    return cleaned if cleaned.exists() else None


def _link_files(normals: Path) -> dict[tuple[str, str], Path]:
    """Return, by day and link, the downsampled range rates that a normals file was made from."""
    files = [path for path in receipts.inputs_of(normals) or [] if path.name.endswith("ranging.downsampled.h5")]
    if not files:
        return {}
    links = json.loads(normals.with_suffix(".json").read_text("utf-8"))["settings"].get("links")
    if links is None:  # format version 2 has one link
        return {(path.parent.name, LINK): path for path in files}
    return dict(zip(((day, name) for day in links for name in links[day]), files, strict=True))


def read_results(output: str | Path, solution: str) -> Results:
    """Open the results of one solution in the folder that a run wrote."""
    folder = Path(output)
    try:
        record = json.loads((folder / f"{solution}.json").read_text("utf-8"))
        tables = [
            pd.read_csv(path, parse_dates=["start"]).assign(dataset=name)
            for name in record["datasets"]
            if (path := folder / f"{name}.arcs.csv").exists()
        ]
    except (OSError, ValueError, KeyError) as error:
        solutions = ", ".join(sorted(path.stem for path in folder.glob("*.gfc"))) or "none"
        raise FileError(
            folder, f"the solution {solution} cannot be read ({error}).", f"Its solutions are: {solutions}."
        ) from None
    solved = [first for first, interval in record.get("intervals", {}).items() if "left_out" not in interval]
    intervals = {first: read_model(folder / solution / f"{first}.gfc") for first in solved}
    arcs = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return Results(_mean_model(folder / f"{solution}.gfc", record), record, arcs, intervals, folder.absolute())
