"""From a day's code and phase to its kinematic orbit."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Integers, Mask, Matrices, Vectors
from gravflow.constants import SPEED_OF_LIGHT
from gravflow.errors import GravflowError
from gravflow.formats.antex import Antenna
from gravflow.gnss import phase_centre_map
from gravflow.gnss.adjustment import PHASE, Adjusted, Adjustment
from gravflow.gnss.code_solution import code_solution
from gravflow.gnss.epoch_fit import UNKNOWNS
from gravflow.gnss.pass_parameters import Constraints, PassParameters
from gravflow.gnss.ranges import Computed, computed
from gravflow.gnss.receiver import Receiver, Trajectory, received
from gravflow.gnss.signals import Tracking
from gravflow.gnss.slips import Passes, find_passes
from gravflow.gnss.transmitters import Sent
from gravflow.gnss.weights import Noise

_FEWEST_IN_A_PASS = 3  # records; fewer would only fix their own ambiguity
_FIRST_ROUNDS = 2  # of the weights, which bring the orbit near enough to find the smallest slips
_MOST_ROUNDS = 15
_SETTLED = 0.02  # the share by which the noise may still move
_WEAKEST = 10.0  # times the day's usual formal error, beyond which a position is of no use, and hardly checked


@dataclass(frozen=True)
class Day:
    """A day's records with all that is known of them before the receiver's position is."""

    tracking: Tracking
    sent: Sent
    antennas: list[Antenna]  # by transmitter
    receiver: Receiver
    t: Floats  # of the epochs, in seconds since midnight

    def with_only(self, records: Mask) -> "Day":
        """Return the day with only these records, of which there must be some."""
        if not records.any():
            raise GravflowError(f"no epoch has {UNKNOWNS} transmitters whose code and phase agree with the products.")
        return replace(self, tracking=self.tracking.with_only(records), sent=self.sent[records])

    def along(self, trajectory: Trajectory, velocity: Vectors) -> Computed:
        """Return the code and phase that the receiver would see along a trajectory."""
        antenna = received(self.receiver, trajectory, velocity)
        return computed(self.tracking, self.sent, self.antennas, antenna, self.receiver.pattern)


class _Fit:
    """The adjustment about one approximate orbit, with the passes that are found along it."""

    def __init__(self, day: Day, trajectory: Trajectory, velocity: Vectors) -> None:
        self._trajectory = trajectory
        ranges = day.tracking.ranges
        model = day.along(trajectory, velocity)
        clock = trajectory.clock[ranges.epoch]
        reduced = np.column_stack([ranges.phase - model.phase - clock, ranges.code - model.code - clock])
        self.passes = find_passes(day.tracking, day.t, model, reduced[:, PHASE], day.sent.clock_variance)
        is_long_enough = np.bincount(self.passes.number) >= _FEWEST_IN_A_PASS
        self.is_used = ~self.passes.is_outlier & is_long_enough[self.passes.number]
        self.is_used &= (np.bincount(ranges.epoch, self.is_used) >= UNKNOWNS)[ranges.epoch]
        self.model = model
        self.day = day.with_only(self.is_used)

        self.pass_number = np.unique(self.passes.number[self.is_used], return_inverse=True)[1]
        self._reduced = reduced[self.is_used]
        # The ambiguities are counted from the mean of phase minus code, so that the numbers stay small.
        phase_minus_code = np.bincount(self.pass_number, -np.diff(self._reduced)[:, 0]) / np.bincount(self.pass_number)
        self._reduced[:, PHASE] -= phase_minus_code[self.pass_number]
        used = self.day.tracking
        letters = np.array([name[0] for name in used.names])[used.ranges.transmitter]
        systems, system = np.unique(letters, return_inverse=True)
        self.systems: list[str] = systems.tolist()
        t = day.t[used.ranges.epoch]
        sine = model.sight_antenna[self.is_used, 2]
        self.parameters = PassParameters(t, self.pass_number, system, sine, self.day.sent.has_uncertain_yaw)
        self.noise = Noise(t, self.pass_number, model.elevation_deg[self.is_used], system, self.day.sent.clock_variance)

    def adjustment(self) -> Adjustment:
        parameters = self.parameters
        constraints: list[tuple[Constraints, Floats | float]] = [
            (parameters.slow_errors, self.noise.slow_error),
            (Constraints.to_zero(parameters.code_biases), self.noise.code_bias_sizes),
        ]
        epoch = self.day.tracking.ranges.epoch
        sight = self.model.sight[self.is_used]
        return Adjustment(parameters, epoch, sight, self._reduced, self.noise.weights(), constraints)

    def iterate(self, rounds: int) -> tuple[Adjusted, bool]:
        """Adjust under better and better weights. Return the last solution, and whether the weights have settled."""
        for round_ in range(rounds):
            adjusted = self.adjustment().adjusted(len(self.day.t))
            moved = self.noise.update(adjusted, self.parameters.slow_errors.extra == 0, screens=round_ > 0)
            logging.getLogger(__name__).info("slow error %.4f m; the noise moves by %.3f", self.noise.slow_error, moved)
            if moved < _SETTLED and round_ > _FIRST_ROUNDS:
                return adjusted, True
        return adjusted, False

    def trajectory(self, adjusted: Adjusted) -> Trajectory:
        """Return the corrected trajectory. An epoch that could not be adjusted keeps its approximate values."""
        corrections = np.nan_to_num(adjusted.corrections)
        before = self._trajectory
        return Trajectory(before.t, before.position + corrections[:, :3], before.clock + corrections[:, 3])


@dataclass(frozen=True)
class Positions:
    """A day's kinematic orbit, and how its records have fared."""

    trajectory: Trajectory
    covariances: Matrices
    is_solved: Mask  # by epoch, as are the next
    has_new_ambiguity: Mask  # whether a pass has begun or ended since the epoch before
    tracking: Tracking  # the records above the cutoff whose code is sound; the next are by those
    sight_antenna: Vectors
    passes: Passes
    residuals: Floats  # by kind; NaN where the observation is not used
    systems: list[str]
    noise: Noise
    is_settled: bool
    map_normals: tuple[Floats, Floats] | None


def _first_orbit(day: Day, cutoff_deg: float) -> tuple[Day, Trajectory, Vectors]:
    """Return the records that can be used, the orbit from their code, and its velocity."""
    at_reception, is_trusted, delays = code_solution(day.tracking, day.sent, day.t)
    ahead = at_reception.clock / SPEED_OF_LIGHT
    velocity = replace(at_reception, t=day.t - np.nan_to_num(ahead)).velocity()
    trajectory = replace(at_reception, position=at_reception.position + velocity * ahead[:, None])
    ranges = day.tracking.ranges
    day = replace(day, tracking=replace(day.tracking, ranges=replace(ranges, code=ranges.code - delays)))
    day = day.with_only(is_trusted & np.isfinite(velocity[ranges.epoch, 0]))
    return day.with_only(day.along(trajectory, velocity).elevation_deg >= cutoff_deg), trajectory, velocity


def _new_ambiguities(epoch: Integers, pass_number: Integers, is_solved: Mask) -> Mask:
    first = np.full(pass_number.max() + 1, len(is_solved))
    last = np.zeros(len(first), int)
    np.minimum.at(first, pass_number, epoch)
    np.maximum.at(last, pass_number, epoch)
    changes = np.cumsum(np.bincount(np.r_[first, last + 1], minlength=len(is_solved) + 1))[:-1]
    is_new = np.zeros(len(is_solved), bool)
    is_new[is_solved] = np.diff(changes[is_solved], prepend=0) > 0
    return is_new


def position(day: Day, cutoff_deg: float, for_map: bool = False) -> Positions:
    """Return the kinematic orbit. `for_map` adds the day's normal equations of the antenna's phase-centre map."""
    with np.errstate(invalid="ignore", divide="ignore"):  # an epoch without a position is NaN throughout
        day, trajectory, velocity = _first_orbit(day, cutoff_deg)
        first = _Fit(day, trajectory, velocity)
        trajectory = first.trajectory(first.iterate(_FIRST_ROUNDS)[0])
        del first
        fit = _Fit(day, trajectory, trajectory.velocity())
    adjusted, is_settled = fit.iterate(_MOST_ROUNDS)

    epoch = fit.day.tracking.ranges.epoch
    has_enough = np.bincount(epoch, ~fit.noise.is_rejected[:, PHASE], len(day.t)) >= UNKNOWNS
    errors = np.sqrt(np.einsum("nii->n", adjusted.covariances))
    is_solved = has_enough & (errors < _WEAKEST * np.nanmedian(errors))
    residuals = np.full((len(fit.is_used), 2), np.nan)
    residuals[fit.is_used] = np.where(fit.noise.is_rejected, np.nan, adjusted.residuals)
    map_normals = None
    if for_map:
        sight = fit.model.sight_antenna[fit.is_used]
        map_normals = fit.adjustment().normals_of(
            lambda records: phase_centre_map.partials(sight[records]), phase_centre_map.NODES
        )
    return Positions(
        trajectory=fit.trajectory(adjusted),
        covariances=adjusted.covariances,
        is_solved=is_solved,
        has_new_ambiguity=_new_ambiguities(epoch, fit.pass_number, is_solved),
        tracking=day.tracking,
        sight_antenna=fit.model.sight_antenna,
        passes=fit.passes,
        residuals=residuals,
        systems=fit.systems,
        noise=fit.noise,
        is_settled=is_settled,
        map_normals=map_normals,
    )
