"""Physical checks that catch wrong units and a wrong frame in one file."""

from pathlib import Path

import numpy as np

from gravflow.arrays import Floats, Vectors, norm, rotate_back, seconds, unit
from gravflow.constants import EARTH_RADIUS, EARTH_RATE
from gravflow.errors import FileError
from gravflow.formats.recording import Recording
from gravflow.rotations import about_axis

# The radii of an Earth orbit in m, from below any that lasts to beyond the geostationary one.
LOWEST = EARTH_RADIUS + 50e3
HIGHEST = 5e7
_PLANE_STEP = 120  # s between the positions that give the plane, so that their noise hardly turns it
_PLANE_SPAN = 1500  # s that three of them may span, which is well under half a revolution
_FEWEST_POSITIONS = 5  # for a median of the plane's rate
_LEAST_WRONG_RATE = 1e-5  # rad/s; the flattening turns a plane by 2e-6 at most, and a wrong frame by up to 7e-5
_WRONG_RATE_RATIO = 4  # to the rate in the other frame, which must be clearly the stiller one
_CHORD_STEPS = 0.05, 120  # s; over less, noise spoils a chord's velocity, and over more the orbit's curve does
_FEWEST_CHORDS = 3  # for a median
_SAME_VELOCITY = 100  # m/s; the Earth's rotation adds up to 500 in a low orbit, and a wrong unit thousands
_SAMPLED_VALUES = 10_000  # enough for their typical size


def _plane_rate(t: Floats, position: Vectors) -> float:
    """Return how fast the orbital plane turns, in rad/s: hardly at all, in an inertial frame."""
    normal = unit(np.cross(position[:-1], position[1:]))
    near = t[2:] - t[:-2] < _PLANE_SPAN
    if not near.any():
        return 0.0
    rates = norm(np.diff(normal, axis=0)) / np.diff(t)[1:]
    return float(np.median(rates[near]))


def _check_frame(path: Path, t: Floats, position: Vectors, frame: str) -> None:
    _, spaced = np.unique(t // _PLANE_STEP, return_index=True)
    t = t[spaced]
    position = position[spaced]
    if len(t) < _FEWEST_POSITIONS:
        return
    rates = {"gcrf": _plane_rate(t, position)}
    rates["itrf"] = _plane_rate(t, rotate_back(about_axis(2, EARTH_RATE * t), position))
    assumed = "itrf" if frame == "itrf" else "gcrf"
    other = "gcrf" if frame == "itrf" else "itrf"
    if rates[assumed] > max(_LEAST_WRONG_RATE, _WRONG_RATE_RATIO * rates[other]):
        cause = f"the orbit is taken to be in the {frame.upper()}, but its plane moves as in the {other.upper()}."
        others = ", or to eme2000, mod, tod or teme if it is in one of those" if other == "gcrf" else ""
        raise FileError(path, cause, f"Set `frame: {other}` for this input{others}.")


def _check_velocity(path: Path, t: Floats, state: Floats) -> None:
    step = np.diff(t)
    has_velocities = np.isfinite(state[1:, 3:] + state[:-1, 3:]).all(axis=1)
    near = (step > _CHORD_STEPS[0]) & (step <= _CHORD_STEPS[1]) & has_velocities
    if near.sum() < _FEWEST_CHORDS:
        return
    chord = np.diff(state[:, :3], axis=0)[near] / step[near, None]
    mean = (state[1:][near] + state[:-1][near]) / 2
    if np.median(norm(chord - mean[:, 3:])) < _SAME_VELOCITY:
        return
    carried = np.cross([0, 0, EARTH_RATE], mean[:, :3])
    if min(np.median(norm(chord - mean[:, 3:] + sign * carried)) for sign in (1, -1)) < _SAME_VELOCITY:
        cause = "positions and velocities differ by the Earth's rotation: one is Earth-fixed, the other inertial."
        raise FileError(path, cause, "Give the positions' own time derivative, or leave the velocities out.")
    cause = (
        f"the velocities ({np.median(norm(mean[:, 3:])):.5g} m/s) do not match the motion of the positions "
        f"({np.median(norm(chord)):.5g} m/s)."
    )
    raise FileError(path, cause, "Set `velocity_units` for this input, and check the columns and the times.")


def _check_orbit(path: Path, recording: Recording) -> None:
    series = recording.series
    state = series.values
    present = np.isfinite(state[:, :3]).all(axis=1) & state[:, :3].any(axis=1)
    if not present.any():
        return
    radius = float(np.median(norm(state[present, :3])))
    if LOWEST < radius * 1000 < HIGHEST:
        cause = f"the orbit radius is {radius:.0f}, which looks like kilometres."
        raise FileError(path, cause, "Set `units: km` for this input.")
    if not LOWEST < radius < HIGHEST:
        raise FileError(path, f"the orbit radius is {radius:.4g} m: no Earth orbit.", "Check `units` and the columns.")
    t, order = np.unique(seconds(series.time)[present], return_index=True)
    state = state[present][order]
    _check_frame(path, t, state[:, :3], recording.frame)
    if state.shape[1] == 6:
        _check_velocity(path, t, state)


# The range of the values' typical size in SI units, outside which the unit must be another.
_SIZES = {
    "accelerometer": (0, 1e-3, "m/s²"),
    "attitude": (0.99, 1.01, "as a quaternion's norm"),
    "covariance": (0, 1e6, "m²"),
    "ranging": (0, 1e3, "m/s"),
    "gradients": (0, 1e-3, "1/s²"),
}


def check(path: Path, recording: Recording) -> None:
    """Raise if a recording's values cannot be right in the units and the frame that they were read in."""
    with np.errstate(all="ignore"):
        if recording.kind == "orbit":
            _check_orbit(path, recording)
        elif recording.kind in _SIZES:
            values = recording.series.values
            sizes = norm(np.nan_to_num(values[:: len(values) // _SAMPLED_VALUES + 1]))
            least, most, name = _SIZES[recording.kind]
            if sizes.any() and not least <= (size := np.median(sizes[sizes > 0])) <= most:
                cause = f"the {recording.kind} values are about {size:.3g} {name}, which cannot be."
                raise FileError(path, cause, "Check the columns, and set `units` for this input.")
