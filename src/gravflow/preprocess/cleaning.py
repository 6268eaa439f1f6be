"""Quality checks that give every epoch of a day its flag. Values are never changed, and no epoch is dropped."""

from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import SECOND, Epochs, Floats, Integers, norm, robust_sigma, runs, seconds
from gravflow.formats.plausibility import HIGHEST, LOWEST
from gravflow.preprocess.merging import merge
from gravflow.preprocess.screening import KINK, STEP, Findings, median_spikes, screen
from gravflow.rotations import without_sign_flips
from gravflow.series import Flag, Series, sampling

Span = tuple[np.datetime64, np.datetime64]  # the first and the last epoch
_INVALID = Flag.REJECTED | Flag.INVALID
_OUTLIER = Flag.REJECTED | Flag.OUTLIER
_LONGEST_BURN = 1200.0  # s; its start and its end count as one manoeuvre
# m and m/s. Smaller steps and kinks in an orbit do not spoil its interpolation. They are left to the orbit's fit,
# which knows the dynamics and the noise's spectrum.
_GROSS_BREAK = np.repeat([50.0, 1.0], 3)
_RANGING_SIGNAL = 0.035  # Hz, or degree 200: range rates over trenches and mountains hold gravity up to there
SMOOTH_ORBIT = 1e-3  # m; no tracking is this quiet from one epoch to the next
_SMOOTH_STEP = 15  # s, beyond which an orbit's own roughness shows between the epochs
_UNIT_TOLERANCE = 0.01  # of a quaternion's length; rounding in a file leaves far less
_FASTEST_RANGE_RATE = 1e4  # m/s, more than a satellite's own speed
_LARGEST_READING = 1  # in SI units, far above any acceleration or gradient in orbit
_FASTEST_SPEED = 2e4  # m/s, well above the escape velocity
_MOST_WITHOUT_VELOCITY = 0.1  # share of a day's epochs that is given up to keep the others' velocities
_GAP = 1.5  # steps between two epochs, beyond which one is missing
_LEAST_SENSOR_SPIKE = 1e-9  # m/s²; a smaller one does no harm, however quiet the accelerometer
_LEVEL_BLOCK = 60.0  # s, whose median is an accelerometer's level in spite of thruster spikes
_LEAST_BIAS_JUMP = 5e-7  # m/s², more than entering the Earth's shadow changes the force
_FEWEST_BLOCKS = 4  # for the usual change of an accelerometer's level to be known
_BIAS_JUMP_SIGMAS = 15  # times that usual change; the true force has wide tails


def is_smooth(noise: float, step: float) -> bool:
    """Return whether an orbit with this noise from `clean` is reduced-dynamic.

    Beyond 15 s, its own roughness adds to that.
    """
    return noise < SMOOTH_ORBIT * max(1, step / _SMOOTH_STEP) ** 4


def _mark_invalid(kind: str, series: Series) -> None:
    values = series.values
    if kind == "orbit":
        radius = norm(values[:, :3])
        valid = (radius > LOWEST) & (radius < HIGHEST)
    elif kind == "attitude":
        valid = np.abs(norm(values) - 1) < _UNIT_TOLERANCE
    else:  # a component that the file lacks altogether spoils no epoch
        valid = np.ones(len(series), bool)
        present = [column for column in values.T if kind != "gradients" or np.isfinite(column).any()]
        for column in present:
            valid &= np.abs(column) < (_FASTEST_RANGE_RATE if kind == "ranging" else _LARGEST_READING)
    series.mark(~valid, _INVALID)


def _settle_velocities(orbit: Series, notes: list[str]) -> Series:
    """Return the orbit with velocities at all of its measured epochs, or without any."""
    if orbit.values.shape[1] == 3:
        return orbit
    speed = norm(orbit.values[:, 3:])
    lacking = orbit.measured & ~((speed > 0) & (speed < _FASTEST_SPEED))
    if lacking.sum() > _MOST_WITHOUT_VELOCITY * orbit.measured.sum():
        notes.append(f"{lacking.sum()} epochs have no velocity, so the day's positions are used alone")
        return replace(orbit, values=orbit.values[:, :3])
    orbit.mark(lacking, _INVALID)
    return orbit


def _apply(series: Series, good: Integers, findings: Findings, is_orbit: bool) -> None:
    """Flag the spikes, fragments and breaks that were found among the epochs `good`."""
    series.mark(good[findings.spikes], _OUTLIER)
    series.mark(good[findings.fragments], Flag.REJECTED | Flag.FRAGMENT)
    for place, found in findings.breaks.items():
        score = found.significance
        if is_orbit and (found.size < _GROSS_BREAK[: score.shape[1]]).all():
            continue
        # A manoeuvre changes the velocity and leaves the position continuous.
        is_manoeuvre = score.shape[1] in (3, 6) and score[KINK, :3].max() > score[STEP, :3].max()
        is_manoeuvre |= score.shape[1] == 6 and score[STEP, 3:].max() > max(1, score[STEP, :3].max())
        series.mark(good[[place]], Flag.NEW_ARC | (Flag.MANOEUVRE if is_manoeuvre else Flag.JUMP))


def _bias_jumps(time: Epochs, values: Floats) -> list[int]:
    """Return where an accelerometer's level changes by more than entering the Earth's shadow could change it."""
    blocks = runs(np.diff(seconds(time) // _LEVEL_BLOCK, prepend=-1) > 0)
    if len(blocks) < _FEWEST_BLOCKS:
        return []
    medians = [np.sort(values[part], axis=0)[(part.stop - part.start) // 2] for part in blocks]
    change = np.diff(medians, axis=0)
    limit = np.maximum(_LEAST_BIAS_JUMP, _BIAS_JUMP_SIGMAS * robust_sigma(change))
    jumps = []
    for index in np.flatnonzero((np.abs(change) > limit).any(axis=1)):
        near = slice(blocks[index].start, blocks[index + 1].stop)
        column = values[near, np.abs(change[index]).argmax()]
        cumulative_sum = np.cumsum(column - column.mean())[:-1]
        jumps.append(near.start + 1 + int(np.abs(cumulative_sum).argmax()))
    return jumps


def _signal_roughness(kind: str, step: float, columns: int) -> Floats:
    """Return for each column how rough the true signal can be between samples. Nothing smaller counts as a fault."""
    if kind == "orbit":
        of_position = 2e-3 + 1e-4 * step**2  # m
        of_velocity = 2e-5 * (1 + step)  # m/s
        return np.repeat([of_position, of_velocity], 3)[:columns]
    if kind == "attitude":
        of_quaternion = 2e-5 * max(step, 1)
        return np.full(4, of_quaternion)
    of_range_rate = 2e-7 * step**2  # m/s
    of_gradient = 2e-12 * step**2  # 1/s²
    return np.full(columns, of_range_rate if kind == "ranging" else of_gradient)


def _screen(kind: str, series: Series, threshold: float) -> Floats:
    """Flag the faults, and return the noise per column where the series is smooth enough to show it."""
    good = np.flatnonzero(series.measured)
    time = series.time
    values = series.values
    if len(good) < len(series):
        time = time[good]
        values = values[good]
    if kind == "accelerometer":
        series.mark(good[median_spikes(values, threshold, _LEAST_SENSOR_SPIKE)], _OUTLIER)
        series.mark(good[_bias_jumps(time, values)], Flag.NEW_ARC | Flag.JUMP)
        return np.zeros(0)
    step = sampling(time) if len(time) > 1 else 1.0
    if kind == "attitude":
        values = without_sign_flips(values)
    elif kind != "orbit":
        values = np.nan_to_num(values)
    floor = _signal_roughness(kind, step, values.shape[1])
    highest_signal = _RANGING_SIGNAL if kind == "ranging" else 0.0
    findings = screen(time, values, threshold, floor, kind == "orbit", highest_signal)
    _apply(series, good, findings, kind == "orbit")
    return findings.noise


def clean(
    kind: str, parts: list[Series], threshold: float, exclude: list[Span], burns: list[Span], notes: list[str]
) -> tuple[Series, Floats]:
    """Return the flagged series, and its noise. `burns` are known manoeuvres; remarks are added to `notes`."""
    with np.errstate(all="ignore"):
        for part in parts:
            _mark_invalid(kind, part)
        series = merge(parts)
        series = _settle_velocities(series, notes) if kind == "orbit" else series
    for reason, spans in ((Flag.EXCLUDED, exclude), (Flag.MANOEUVRE, burns)):
        for start, end in spans:
            inside = slice(np.searchsorted(series.time, start), np.searchsorted(series.time, end, side="right"))
            series.mark(inside, Flag.REJECTED | reason)
            if kind == "orbit" and 0 < inside.stop < len(series):  # the span may hide a manoeuvre
                series.mark(slice(inside.stop, inside.stop + 1), Flag.NEW_ARC)
    noise = _screen(kind, series, threshold)
    if len(series) > 1:
        series.mark(np.r_[False, np.diff(series.time) / SECOND > _GAP * series.step], Flag.GAP)
    return series, noise


def usable(series: Series) -> Series:
    """Return the measured epochs. A break that fell on a rejected one moves to the next that is kept."""
    kept = np.flatnonzero(series.measured)
    result = series[kept] if len(kept) < len(series) else replace(series, flags=series.flags.copy())
    for place in np.flatnonzero(series.has(Flag.NEW_ARC) & ~series.measured):
        after = int(np.searchsorted(kept, place))
        reason = int(series.flags[place]) & (Flag.JUMP | Flag.MANOEUVRE)
        result.mark(slice(after, after + 1), Flag.NEW_ARC | reason)
    return result


@dataclass(frozen=True)
class Counts:
    """How many epochs were read and rejected, and how many events there were."""

    read: int
    rejected: int
    gaps: int
    outlier: int  # this and the next four: the rejected epochs by reason
    duplicate: int
    invalid: int
    excluded: int
    fragment: int
    jumps: int
    manoeuvres: int


def tally(series: Series) -> Counts:
    """Return the counts of a flagged series' epochs and events."""
    is_rejected = series.has(Flag.REJECTED)
    is_manoeuvre = series.has(Flag.MANOEUVRE)
    manoeuvre_times = seconds(series.time[is_manoeuvre & (series.has(Flag.NEW_ARC) | ~is_rejected)])
    starts_manoeuvre = np.diff(manoeuvre_times, prepend=-np.inf) > _LONGEST_BURN

    def rejected_as(reason: Flag) -> int:
        return int((is_rejected & series.has(reason)).sum())

    return Counts(
        read=len(series),
        rejected=int(is_rejected.sum()),
        gaps=int(series.has(Flag.GAP).sum()),
        outlier=rejected_as(Flag.OUTLIER),
        duplicate=rejected_as(Flag.DUPLICATE),
        invalid=rejected_as(Flag.INVALID),
        excluded=rejected_as(Flag.EXCLUDED),
        fragment=rejected_as(Flag.FRAGMENT),
        jumps=int((series.has(Flag.JUMP) & ~is_manoeuvre).sum()),
        manoeuvres=int(starts_manoeuvre.sum()),
    )
