"""ESA's Earth Explorer XML: Sentinel orbits."""

from pathlib import Path

import numpy as np

from gravflow.earth.timescales import to_gps
from gravflow.errors import FileError, OtherContentError
from gravflow.formats.recording import ReadOptions, Recording
from gravflow.formats.units import LENGTH_UNITS, VELOCITY_UNITS
from gravflow.formats.xml_stream import elements, quantity
from gravflow.series import Flag, Series
from gravflow.unpacking import FETCH_AGAIN


def recognises(head: str) -> bool:
    """Return whether a file's start is that of Earth Explorer XML."""
    return head.lstrip().startswith("<") and ("Earth_Explorer" in head or "Earth_Observation" in head)


def read(path: Path, head: str, options: ReadOptions) -> Recording:
    """Return the orbit, with its degraded state vectors flagged."""
    stamps = []
    states = []
    degraded = []
    frame = "EARTH_FIXED"
    try:
        for element in elements(path, head, {"OSV", "Ref_Frame"}):
            if element.tag == "Ref_Frame":
                frame = (element.text or "").strip()
                continue
            # TAI is read, since it has no leap seconds.
            stamps.append(np.datetime64(element.findtext("TAI", "?").strip().removeprefix("TAI="), "us"))
            states.append(
                [quantity(element, tag, LENGTH_UNITS | VELOCITY_UNITS) for tag in ("X", "Y", "Z", "VX", "VY", "VZ")]
            )
            degraded.append(element.findtext("Quality", "").strip().startswith("DEGRADED"))
            if not np.datetime64("1972") < stamps[-1] < np.datetime64("2200"):
                raise ValueError("no such date")
    except (ValueError, IndexError, KeyError):
        raise FileError(path, f"state vector {len(degraded) + 1} is incomplete or not numeric.", FETCH_AGAIN) from None
    if not states:
        raise OtherContentError(path, "the XML holds no state vectors.", "Narrow the glob to the orbit files.")
    if frame != "EARTH_FIXED" and not options.frame:
        raise FileError(path, f"the frame {frame} is not known.", "Set `frame` for this input.")
    series = Series.of(to_gps(np.array(stamps, "datetime64[ns]"), "tai"), np.array(states))
    series.mark(np.array(degraded), Flag.REJECTED | Flag.INVALID)
    return Recording("orbit", series, "Sentinel orbit XML", "tai", options.frame or "itrf")
