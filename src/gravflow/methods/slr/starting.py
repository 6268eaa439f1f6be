"""The orbits that the user gives, from which each arc takes its starting value."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from gravflow.arrays import Epochs, Floats, Vectors, norm, rms, seconds
from gravflow.constants import DAY
from gravflow.earth.frames import orbit_to_itrf
from gravflow.earth.orientation import EarthOrientation
from gravflow.errors import OtherContentError
from gravflow.formats import plausibility
from gravflow.formats.instruments import read_recordings
from gravflow.formats.recording import ReadOptions
from gravflow.interpolation import interpolate
from gravflow.series import Series, concatenate

_POINTS = 10  # steps that a velocity is derived over
_LONGEST_STEP = 900  # s; a coarser orbit cannot be differentiated
_UNBROKEN = 1.1  # times the length of those steps, which a missing epoch would reach


def read_orbits(path: Path, options: ReadOptions, orientation: EarthOrientation) -> dict[str, Series]:
    """Return a file's orbits in the ITRF, by the identifier that the file or `satellite_id` gives each."""
    recordings = read_recordings(path, "orbit", options)
    orbits = {}
    chosen = options.satellite_id if len(recordings) == 1 and recordings[0].format != "SP3" else None
    for recording in recordings:
        if recording.kind == "orbit" and (identifier := chosen or recording.satellite):
            plausibility.check(path, recording)
            series = recording.series[np.unique(recording.series.time, return_index=True)[1]]
            orbits[identifier] = orbit_to_itrf(series, orientation, recording.frame)
    if not orbits:
        remedy = "Narrow the glob. For a plain table, set `satellite_id`, as in L51."
        raise OtherContentError(path, "the file holds no orbit of a named satellite.", remedy)
    return orbits


def starting_state(orbits: list[Series], near: np.datetime64) -> tuple[np.datetime64, Floats] | None:
    """Return an epoch of these orbits close to `near`, and the state there in the ITRF."""
    best = None
    for series in orbits:
        series = series[np.isfinite(series.values[:, :3]).all(axis=1) & series.measured]
        t = seconds(series.time)
        half = _POINTS // 2
        longest = _UNBROKEN * _POINTS * min(series.step, _LONGEST_STEP)
        inner = half + np.flatnonzero(t[_POINTS:] - t[:-_POINTS] < longest)
        if len(inner):
            nearest = inner[np.abs(series.time[inner] - near).argmin()]
            if best is None or abs(series.time[nearest] - near) < abs(best[0] - near):
                velocity = interpolate(t, series.values[:, :3], t[[nearest]], _POINTS + 1, derivative=True)[0]
                best = series.time[nearest], np.r_[series.values[nearest, :3], velocity]
    return best


def distances(orbits: list[Series], tracked: Epochs, fitted: Callable[[Epochs], Vectors]) -> dict[str, float | None]:
    """Return the fitted orbit's RMS distance from the starting orbits, between the first and the last point.

    The second value is without a steady turn about the pole, which laser ranges leave to each centre's own UT1 and
    datum.
    """
    names = ("from_starting_orbit", "from_starting_orbit_turned")
    orbit = concatenate(orbits)
    if len(tracked):
        inside = (orbit.time >= tracked.min()) & (orbit.time <= tracked.max())
        orbit = orbit[inside & np.isfinite(orbit.values[:, :3]).all(axis=1)]
    if not len(tracked) or len(orbit) < _POINTS:
        return dict.fromkeys(names)
    difference = fitted(orbit.time) - orbit.values[:, :3]
    east = np.cross([0, 0, 1], orbit.values[:, :3])
    turn = np.stack([east, east * seconds(orbit.time)[:, None] / DAY], axis=2)
    left = difference - turn @ np.linalg.lstsq(turn.reshape(-1, 2), difference.ravel())[0]
    return dict(zip(names, (rms(norm(difference)), rms(norm(left))), strict=True))
