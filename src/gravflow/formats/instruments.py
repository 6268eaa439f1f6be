"""Any instrument file, recognised by its content."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from gravflow.errors import FileError, GravflowError, OtherContentError
from gravflow.formats import (
    bernese,
    ccsds,
    cpf,
    earth_explorer,
    goce,
    grace_l1b,
    groops,
    plausibility,
    rinex,
    sp3,
    swarm,
)
from gravflow.formats.recording import COVARIANCE_KIND, ReadOptions, Recording
from gravflow.formats.source import read_head, refuse_binary
from gravflow.formats.table_layout import find_layout
from gravflow.unpacking import first_bytes

_FORMATS = "a format of docs/formats.md, such as SP3, CCSDS OEM or Level-1B, or a plain table with a header row"


def _read_table(path: Path, head: str, kind: str | None, options: ReadOptions) -> Recording:
    refuse_binary(path, head[:256])
    # Column names outside ASCII only match in the file's own code page.
    foreign = not options.encoding and not all(map(str.isascii, options.columns.values()))
    if foreign and "\ufffd" in head:
        for encoding in ("gb18030", "cp1252", "cp1251", "cp932"):
            decoded = read_head(path, encoding)
            if all(name.lower() in decoded.lower() for name in options.columns.values()):
                head = decoded
                options = replace(options, encoding=encoding)
                break
    layout = find_layout(path, head, kind, options)
    if layout is None:
        refuse_binary(path, head)
        remedy = f"Give {_FORMATS}. A table needs a column time_utc or time_gps, or a mapping under `columns`."
        raise OtherContentError(path, "the format is not recognised.", remedy)
    _check_kind(path, layout.kind, kind)
    from gravflow.formats import table  # pandas is slow to import

    return table.read(path, layout, head, options)


def _check_kind(path: Path, found: str, wanted: str | None) -> None:
    if wanted not in (None, found) and (found, wanted) != (COVARIANCE_KIND, "orbit"):
        cause = f"the file holds {found} data, but is listed under `{wanted}`."
        raise OtherContentError(path, cause, "Narrow the glob, or move it to the right key.")


def _read_one(path: Path, head: str, kind: str | None, options: ReadOptions) -> Recording:
    if grace_l1b.recognises(head):
        _check_kind(path, grace_l1b.kind_of(path, head), kind)  # spares reading the other products of an archive
        return grace_l1b.read(path, head, options)
    if rinex.recognises(head):
        raise OtherContentError(path, "the file holds raw GNSS observations.", "Give it under `gnss.observations`.")
    if groops.recognises(head):
        return groops.read(path, options)
    if groops.recognises_table(head):
        return groops.read_table(path, options)
    if cpf.recognises(head):
        return cpf.read(path)
    if goce.recognises(head):
        return goce.read(path, head, kind, options)
    if earth_explorer.recognises(head):
        return earth_explorer.read(path, head, options)
    return _read_table(path, head, kind, options)


@contextmanager
def _named(path: Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except FileError:
        raise
    except GravflowError as error:
        raise FileError(path, str(error), "Correct the file, or leave it out.") from None


def read_recordings(path: Path, kind: str | None, options: ReadOptions) -> list[Recording]:
    """Return a recording for each satellite of the file, not yet checked for sense."""
    with _named(path):
        if swarm.recognises(first_bytes(path)):
            return [swarm.read(path)]
        if sp3.recognises(head := read_head(path, options.encoding)):
            several = sp3.read_all(path, options)
        elif bernese.recognises(head):
            several = bernese.read_all(path, options)
        elif ccsds.message_type(head):
            several = ccsds.read_all(path, head, options)
        else:
            return [_read_one(path, head, kind, options)]
    return list(several.values())


def read_recording(path: Path, kind: str | None = None, options: ReadOptions | None = None) -> Recording:
    """Return a file's series in SI units and GPS time, checked for sense, and still in the file's own frame."""
    options = options or ReadOptions()
    recordings = read_recordings(path, kind, options)
    _check_kind(path, recordings[0].kind, kind)
    chosen = [
        candidate
        for candidate in recordings
        if not candidate.satellite or options.satellite_id in (None, candidate.satellite)
    ]
    if len(chosen) != 1:
        cause = f"the file holds the satellites {', '.join(candidate.satellite for candidate in recordings)}."
        error = FileError if chosen else OtherContentError
        if len(recordings) > 1 or recordings[0].format == "SP3":
            raise error(path, cause, "Set `satellite_id` to one of them for this input.")
    recording = (chosen or recordings)[0]
    plausibility.check(path, recording)
    return recording
