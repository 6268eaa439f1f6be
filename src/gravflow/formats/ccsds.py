"""CCSDS orbit and attitude ephemeris messages: OEM (502.0-B) and AEM (504.0-B)."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from gravflow.arrays import Epochs, Floats
from gravflow.constants import EARTH_RATE
from gravflow.errors import FileError
from gravflow.formats import ccsds_messages
from gravflow.formats.ccsds_messages import Segment, message_type
from gravflow.formats.recording import ReadOptions, Recording
from gravflow.rotations import matrix_to_quaternion, orbit_axes, symmetric_matrices, symmetric_rows
from gravflow.series import Flag, Series, concatenate

_FRAMES = {
    "itrf": r"ITR[FS][-_ ]?\d*|IG[SB]\d\d|ECEF|WGS[- ]?84",
    "gcrf": r"GCR[FS]\d?|ICR[FS]\d?",
    "eme2000": r"EME2000|J2000",
    "mod": r"MOD(_EARTH)?",
    "tod": r"TOD(_EARTH)?",
    "teme": r"TEME(OFDATE)?",
}
_SCALES = ("UTC", "GPS", "TAI", "TT")
_ORBIT_FRAMES = ("RTN", "RSW", "QSW", "RIC")  # all radial, along track, and normal
_BODY = re.compile(r"SC_BODY.*|SC_?BODY|BODY")
_KM = 1e3


def _frame(path: Path, segment: Segment, stated: str, options: ReadOptions) -> str:
    if options.frame:
        return options.frame
    frame = next((frame for frame, names in _FRAMES.items() if re.fullmatch(names, stated)), None)
    if frame in ("mod", "tod", "teme") and "REF_FRAME_EPOCH" in segment.metadata:
        cause = f"the frame {stated} is frozen at REF_FRAME_EPOCH, which is not supported."
        raise FileError(
            path, cause, f"Export it in EME2000; or, if the frame moves with the date, set `frame: {frame}`."
        )
    if frame is None:
        remedy = f"Export it in one of {', '.join(_FRAMES).upper()}; or, if it is one of them, set `frame`."
        raise FileError(path, f"the frame '{stated}' is not known.", remedy)
    return frame


def _scale(path: Path, segment: Segment, options: ReadOptions) -> str:
    if not options.time_scale and (stated := segment.metadata.get("TIME_SYSTEM", "")) not in _SCALES:
        remedy = f"Export it in one of {', '.join(_SCALES)}; or, if it is one of them, set `time_scale`."
        raise FileError(path, f"the time system '{stated}' is not known.", remedy)
    return options.time_scale or segment.metadata["TIME_SYSTEM"].lower()


def _epochs(path: Path, texts: list[str], scale: str, places: list[int] | None = None) -> Epochs:
    import pandas as pd  # slow to import

    from gravflow.formats import table_cells

    cells = pd.Series([text.removesuffix("Z") for text in texts], places or range(len(texts)))
    return table_cells.epochs(path, cells, "time", scale, None)


def _covariances(path: Path, segment: Segment, orbit: Series, frame: str, scale: str, notes: list[str]) -> Floats:
    """Return the positions' covariances in the orbit's frame, which are NaN at epochs that have none."""
    result = np.full((len(orbit), 6), np.nan)
    rows = {epoch: row for row, epoch in enumerate(orbit.time)}
    epochs = _epochs(path, [covariance.epoch for covariance in segment.covariances], scale)
    for epoch, covariance in zip(epochs, segment.covariances, strict=True):
        is_local = covariance.frame in _ORBIT_FRAMES
        is_known_frame = is_local or covariance.frame in ("", segment.metadata.get("REF_FRAME"))
        if epoch not in rows or len(covariance.values) < 6 or not is_known_frame:
            notes.append("covariances between the epochs, or in other frames than the orbit's and RTN, are not used")
            continue
        matrix = _KM**2 * symmetric_matrices(np.array([covariance.values[:6]])[:, [0, 2, 5, 1, 3, 4]])
        if is_local:
            position, velocity = np.split(orbit.values[[rows[epoch]]], 2, axis=1)
            if frame == "itrf":
                velocity = velocity + np.cross([0, 0, EARTH_RATE], position)
            axes = orbit_axes(position, velocity)
            matrix = axes.transpose(0, 2, 1) @ matrix @ axes
        result[rows[epoch]] = symmetric_rows(matrix)[0]
    return result


def _orbit(path: Path, segment: Segment, options: ReadOptions) -> Recording:
    if (centre := segment.metadata.get("CENTER_NAME", "EARTH")) != "EARTH":
        raise FileError(path, f"the orbit is about {centre}.", "Export it with the Earth as its centre.")
    if len(segment.rows[0]) != 6:
        raise FileError(path, "a state needs a position and a velocity.", "Correct the line.", segment.places[0])
    frame = _frame(path, segment, segment.metadata.get("REF_FRAME", ""), options)
    scale = _scale(path, segment, options)
    series = Series.of(_epochs(path, segment.epochs, scale, segment.places), _KM * np.array(segment.rows)[:, :6])
    notes: list[str] = []
    if segment.covariances:
        series.extras["covariance"] = _covariances(path, segment, series, frame, scale, notes)
    return Recording("orbit", series, "CCSDS OEM", scale, frame, notes)


def _quaternions(path: Path, segment: Segment) -> Floats:
    """Return the quaternions with the scalar first, in the direction that the segment states."""
    metadata = segment.metadata
    table = np.array(segment.rows)
    kind = metadata.get("ATTITUDE_TYPE", "").partition("/")[0]
    axes = metadata.get("EULER_ROT_SEQ", "").translate(str.maketrans("123", "XYZ"))
    if kind == "QUATERNION" and table.shape[1] >= 4 and metadata.get("QUATERNION_TYPE") in ("FIRST", "LAST", None):
        return table[:, [0, 1, 2, 3] if metadata.get("QUATERNION_TYPE") == "FIRST" else [3, 0, 1, 2]]
    if kind == "EULER_ANGLE" and table.shape[1] >= 3 and re.fullmatch(r"(?!.?(.)\1)[XYZ]{3}", axes):
        return matrix_to_quaternion(Rotation.from_euler(axes, table[:, :3], degrees=True).inv().as_matrix())
    cause = f"the attitude type '{kind}' is not known, or its values, QUATERNION_TYPE or EULER_ROT_SEQ do not fit it."
    raise FileError(path, cause, "Export quaternions, or Euler angles with their sequence.")


def _attitude(path: Path, segment: Segment, options: ReadOptions) -> Recording:
    start, end = (segment.metadata.get(f"REF_FRAME_{side}", "") for side in "AB")
    if (direction := segment.metadata.get("ATTITUDE_DIR", "A2B")) == "B2A":
        start, end = end, start
    if direction not in ("A2B", "B2A") or bool(_BODY.fullmatch(start)) == bool(_BODY.fullmatch(end)):
        cause = (
            f"the rotation {direction} between '{start}' and '{end}' is not one between a reference frame and SC_BODY."
        )
        raise FileError(path, cause, "Export the attitude of the satellite's body.")
    is_inverse = bool(_BODY.fullmatch(start))
    scale = _scale(path, segment, options)
    quaternion = _quaternions(path, segment) * ([1, -1, -1, -1] if is_inverse else 1)
    frame = _frame(path, segment, end if is_inverse else start, options)
    series = Series.of(_epochs(path, segment.epochs, scale, segment.places), quaternion)
    return Recording("attitude", series, "CCSDS AEM", scale, frame)


def _reject_unusable(path: Path, segment: Segment, recording: Recording) -> None:
    """Flag the epochs outside the useable span, which only serve interpolation."""
    for key, outside in (("USEABLE_START_TIME", np.less), ("USEABLE_STOP_TIME", np.greater)):
        if key in segment.metadata:
            limit = _epochs(path, [segment.metadata[key]], recording.time_scale)
            recording.series.mark(outside(recording.series.time, limit), Flag.REJECTED | Flag.DUPLICATE)


def read_all(path: Path, head: str, options: ReadOptions) -> dict[str, Recording]:
    """Return the orbits or attitudes by the object's identifier, or else its name."""
    parts = defaultdict(list)
    for segment in ccsds_messages.read(path, head):
        read_segment = _orbit if message_type(head) == "OEM" else _attitude
        recording = read_segment(path, segment, options)
        _reject_unusable(path, segment, recording)
        identifier = segment.metadata.get("OBJECT_ID", "UNKNOWN")
        parts[segment.metadata.get("OBJECT_NAME", "") if identifier == "UNKNOWN" else identifier].append(recording)
    recordings = {}
    for name, of_object in parts.items():
        if len({part.frame for part in of_object}) > 1:
            raise FileError(path, "its segments are in different frames.", "Make a file of each frame's.")
        series = concatenate([part.series for part in of_object])
        first = of_object[0]
        notes = list(dict.fromkeys(note for part in of_object for note in part.notes))
        recordings[name] = Recording(first.kind, series, first.format, first.time_scale, first.frame, notes, name)
    return recordings
