"""The reader that a fetched file must satisfy, by its input."""

from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from gravflow.cli.inspection import Choices, describe
from gravflow.config.background import HIGHEST_DEGREE
from gravflow.config.base import Input
from gravflow.errors import FileError, OtherContentError, collected_notes
from gravflow.fetch.growing import TABLE_ENDS
from gravflow.fetch.wanted import Remote, Wanted
from gravflow.formats import aod1b, ddk, desai, gia, gnss_files, models, netcdf, normal_points, sinex_normals, tides
from gravflow.formats.instruments import read_recordings
from gravflow.formats.periods import period_of
from gravflow.formats.recording import COVARIANCE_KIND, ReadOptions
from gravflow.methods.slr import network
from gravflow.unpacking import files_in
from gravflow.workflow.sources import content_of


def _monthly_model(path: Path) -> None:
    period = period_of(path)
    models.read_model(path, HIGHEST_DEGREE, period.middle if period else None)


_READERS: dict[str, Callable[[Path], object]] = {
    **TABLE_ENDS,
    **network.READERS,
    "normal_points": normal_points.read,
    "observations": gnss_files.read_observations,
    "orbits": gnss_files.read_orbits,
    "clocks": gnss_files.read_clocks,
    "antennas": gnss_files.read_antennas,
    "biases": gnss_files.read_biases,
    "aod1b": lambda path: aod1b.read(path, 2),
    "ocean_tide": lambda path: tides.read_parts(path, HIGHEST_DEGREE),
    "atmospheric_tide": lambda path: tides.read_parts(path, HIGHEST_DEGREE),
    "ocean_pole_tide": lambda path: desai.read(path, HIGHEST_DEGREE),
    "ceres": netcdf.ceres_months,
    "normals": lambda path: sinex_normals.read(path, with_matrix=False),
    "models": _monthly_model,
    "gad": _monthly_model,
    "matrix": ddk.read,
    "gia": lambda path: gia.read(path, 2),
}


def _instrument(input_name: str, section: Input, path: Path) -> None:
    """Read an instrument's file. A day without thruster firings or readings is real; an orbit needs positions."""
    options = ReadOptions(**section.model_dump(exclude={"files", "url"}))
    if input_name in ("approximate_orbit", "reference_orbit"):  # GOCE's product holds both orbits
        options = replace(options, product=options.product or "reduced_dynamic")
    kind = content_of(input_name)
    kinds = (kind, COVARIANCE_KIND) if kind == "orbit" else (kind,)
    recordings = [recording for recording in read_recordings(path, kind, options) if recording.kind in kinds]
    if not recordings:
        raise OtherContentError(path, f"the file holds no {kind} data.", "")
    if kind == "orbit" and not any(len(recording.series) for recording in recordings):
        raise FileError(path, "the file holds no positions.", "")


def _any_format(path: Path) -> None:
    describe(path, Choices(ReadOptions()))


def _reader(wanted: Wanted) -> Callable[[Path], object]:
    if wanted.input_name in _READERS:
        return _READERS[wanted.input_name]
    if isinstance(wanted.section, Input):
        return partial(_instrument, wanted.input_name, wanted.section)
    return _any_format


def read_as_input(wanted: Wanted, remote: Remote, path: Path) -> None:
    """Raise a FileError unless the input's reader takes the file, or one of an archive's files."""
    files = files_in(path)
    reader = _reader(wanted)
    if len(files) > 1:
        selected = [file for file in files if fnmatchcase(file.relative_to(path).as_posix(), remote.members)]
        if selected:
            files = selected
        else:  # an archive that lacks this product on one day may hold those of other inputs
            reader = _any_format
    errors = []
    for file in files:
        try:
            with collected_notes():  # the run will show them
                reader(file)
        except FileError as error:
            errors.append(error)
        else:
            return
    damaged = [error for error in errors if not isinstance(error, OtherContentError)]
    raise (damaged or errors)[0]
