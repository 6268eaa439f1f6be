"""The noise of a tracked satellite, as both orbit methods model it: tracking errors, and errors of the forces."""

from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Integers, Mask, Matrices, robust_sigma
from gravflow.estimation.equations import Variances
from gravflow.estimation.noise_model import Event, NoiseModel, ShockSource, Stretch
from gravflow.estimation.processes import WHITE, Process
from gravflow.estimation.variance import GIVEN, Component
from gravflow.rotations import symmetric_matrices
from gravflow.series import Series

# Offsets that last for hours; and corners half a decade apart, from 0.2 to 5 mHz, which follow any falling spectrum.
POSITION_PROCESSES = (Process(1, 10_000), Process(2, 900), Process(2, 300), Process(2, 100), Process(2, 30))
# Beside range rates, positions count only below a millihertz, where fewer states follow their spectrum as well.
RANGED_POSITION_PROCESSES = (Process(1, 10_000), Process(2, 600), Process(1, 60))
RATE_PROCESSES = (Process(1, 600), Process(1, 60))
_FAST = 60.0  # s of correlation time, up to which a process follows the satellites in view
# Seconds between local variance factors, which hold a few independent values of each.
_FAST_SPACING = 150.0
_SLOW_SPACING = 500.0
_RANGE_SPACING = 60.0  # the same for ranges, whose noise comes in bursts of a minute when the signal fades

# The prior on the variances, the same for every data set. A day's own field absorbs nearly all of the slowest
# processes, so each is tied to the next faster one: its density is expected to be higher in proportion to its
# correlation time, as flicker noise has it. A spread is the standard deviation of the logarithm of a variance.
_NEIGHBOUR_SPREAD = 1.5  # a factor of 4.5: white noise and a random walk both lie within it, over half a decade
LOOSE_SPREAD = 3.0  # a factor of 20, for what may be absent or may outweigh the white noise
_FORCE_SPREAD = 1.5  # the assumed error of the forces is right within a factor of two

_DIFFERENCES = 8  # of this order, which an orbit's smooth errors do not pass
GAP = 1.5  # steps between two epochs, beyond which one is missing


def white_level(parts: list[Floats], least: float) -> float:
    """Return a first guess of the white noise's standard deviation, from high-order differences.

    Those of every other epoch are tried too, since an interpolated series is too quiet from one epoch to the next.
    """
    gain = np.linalg.norm(np.diff(np.eye(_DIFFERENCES + 1), _DIFFERENCES))
    tried = (np.concatenate([np.diff(part[::stride], _DIFFERENCES) for part in parts]) for stride in (1, 2))
    return max([least, *(float(robust_sigma(differences) / gain) for differences in tried if len(differences))])


@dataclass(frozen=True)
class Channel:
    """The error of one series, such as the radial positions: white noise and coloured processes."""

    name: str
    step: float
    white: Component
    coloured: dict[Process, Component]
    is_assumed: bool = False  # whether the residuals cannot show this noise

    @classmethod
    def estimated(cls, name: str, step: float, white: float, processes: tuple[Process, ...]) -> "Channel":
        """Return a channel to be estimated, from a guess of the white noise.

        Processes that the sampling cannot tell from white noise are left out.
        """
        faster = None
        visible = [process for process in processes if process.correlation_time > step]
        fastest = min((process.correlation_time for process in visible), default=step)
        coloured = {}
        for process in sorted(visible, key=lambda process: process.correlation_time):
            density = white**2 * step * process.correlation_time / fastest
            variance = density / float(process.density(np.zeros(()), step))
            spread = _NEIGHBOUR_SPREAD if faster else LOOSE_SPREAD
            faster = Component(f"{name}, {process.name}", variance, spread, faster)
            coloured[process] = faster
        return cls(name, step, Component(name, white**2), {process: coloured[process] for process in visible})

    @classmethod
    def given(cls, name: str, step: float, white: float, coloured: dict[Process, float]) -> "Channel":
        """Return a channel with these standard deviations, which are kept."""
        fixed = {process: Component(f"{name}, {process.name}", size**2, GIVEN) for process, size in coloured.items()}
        return cls(name, step, Component(name, white**2, GIVEN), fixed)

    @classmethod
    def assumed(cls, name: str, step: float, white: float, coloured: dict[Process, float]) -> "Channel":
        """Return a channel with these standard deviations, which not even the solver's weights change."""
        return replace(cls.given(name, step, white, coloured), is_assumed=True)

    def sizes(self, levels: Variances) -> tuple[float, float]:
        """Return the standard deviations of the white noise with its differences, and of the coloured."""
        fast = sum(levels[component] for process, component in self.coloured.items() if process.is_difference)
        slow = sum(levels[component] for process, component in self.coloured.items() if not process.is_difference)
        return (levels[self.white] + fast) ** 0.5, slow**0.5

    def density(self, levels: Variances, frequency: Floats) -> Floats:
        """Return the two-sided power density under these variances."""
        parts = {WHITE: self.white} | self.coloured
        return np.sum([levels[part] * process.density(frequency, self.step) for process, part in parts.items()], axis=0)


def sample_shapes(observed: Series, width: int) -> Matrices:
    """Return each epoch's relative standard deviation as a matrix. A normal point from fewer samples is noisier."""
    samples = np.nan_to_num(observed.extras.get("samples", np.ones(len(observed))), nan=1.0)
    return np.sqrt(np.median(samples) / samples)[:, None, None] * np.eye(width)


def _local_covariances(observed: Series, axes_itrf: Matrices) -> tuple[Integers, Matrices]:
    """Return the epochs that have a valid covariance, and that in these axes."""
    if "covariance" not in observed.extras:
        return np.zeros(0, int), np.zeros(0)
    local = axes_itrf @ symmetric_matrices(observed.extras["covariance"]) @ axes_itrf.transpose(0, 2, 1)
    known = np.flatnonzero(np.isfinite(local).all(axis=(1, 2)))
    known = known[np.linalg.eigvalsh(local[known])[:, 0] > 0]
    return known, local[known]


def epoch_shapes(observed: Series, axes_itrf: Matrices) -> Matrices:
    """Return the Cholesky factor of each position's covariance in these axes, relative to the usual epoch's."""
    shapes = sample_shapes(observed, axes_itrf.shape[1])
    known, local = _local_covariances(observed, axes_itrf)
    if len(known):
        usual = np.sqrt(np.median(np.einsum("nii->ni", local), axis=0))
        shapes[known] = shapes[known] @ np.linalg.cholesky(local) / usual
    return shapes


def geometry_steps(observed: Series, axes_itrf: Matrices) -> Floats:
    """Return for each epoch the direction and relative size of the step that a transmitter's rising or setting makes.

    One range more or less changes the covariance by ± g gᵀ, and moves the position along that same g.
    """
    steps = np.zeros(axes_itrf.shape[:2])
    known, local = _local_covariances(observed, axes_itrf)
    if len(known) > 1:
        usual_variance = np.median(np.einsum("nii->ni", local), axis=0).mean()
        values, vectors = np.linalg.eigh(np.diff(local, axis=0) / usual_variance)
        epochs = np.arange(len(values))
        largest = np.abs(values).argmax(axis=1)
        steps[known[1:]] = vectors[epochs, :, largest] * np.sqrt(np.abs(values[epochs, largest]))[:, None]
    if "new_ambiguity" in observed.extras:  # elsewhere the geometry only drifts
        steps[observed.extras["new_ambiguity"] == 0] = 0
    return steps


def add_tracking_noise(
    model: NoiseModel, name: str, rows: list[int], channels: list[Channel], shapes: Matrices, steps: Floats | None
) -> None:
    """Add the noise of one observable's `rows`. `shapes` and `steps` belong to the epochs at which it is present.

    With `steps` from `geometry_steps`, even if all are zero, the series may jump.
    """
    count = len(model.t)
    present_epochs = np.flatnonzero(model.present[:, rows[0]])
    latest = (np.cumsum(model.present[:, rows[0]]) - 1).clip(0)
    relative = (shapes**2).sum(axis=2)
    is_estimated = not channels[0].white.is_given
    fast = Stretch(name, _FAST_SPACING) if is_estimated else None
    slow = Stretch(name, _SLOW_SPACING) if is_estimated else None
    after_gap = np.zeros(count, bool)
    after_gap[present_epochs[1:]] = np.diff(model.t[present_epochs]) > GAP * channels[0].step
    starts = after_gap | (np.arange(count) == present_epochs[0])
    offsets = []
    for row, channel, variance in zip(rows, channels, relative.T, strict=True):
        for number, (process, component) in enumerate(channel.coloured.items()):
            if process.is_difference:
                model.add_difference(row, process, component, starts, Stretch(f"{name}, ranges", _RANGE_SPACING))
                continue
            is_fast = process.correlation_time <= _FAST
            if is_fast:
                state = model.add_process(process, component, variance[latest], fast)
            else:
                state = model.add_process(process, component, 1, slow)
            model.observe([row], [state], np.ones((count, 1, 1)))
            if number == 0 and steps is not None:  # the slowest process carries the offsets
                offsets.append(state)
                if after_gap.any() and is_estimated:
                    of_gaps = Component(f"{channel.name}, gaps", channel.white.start, LOOSE_SPREAD)
                    model.sources.append(ShockSource(state, of_gaps, after_gap.astype(float)))
    if offsets and steps is not None and steps.any():
        directions = np.zeros((count, len(rows), 1))
        directions[present_epochs, :, 0] = steps
        usual = float(np.mean([channel.white.start for channel in channels]))
        size = Component(f"{name}, geometry", usual, LOOSE_SPREAD)
        model.couple(offsets, [model.add_process(WHITE, size)], directions)
    white = [model.add_process(WHITE, channel.white, stretch=fast) for channel in channels]
    model.observe(rows, white, shapes[latest])
    model.watched.append((Event.OUTLIER, white))
    if offsets:
        model.watched.append((Event.JUMP, offsets))


@dataclass(frozen=True)
class ForceError:
    """What no force model or accelerometer gives: a Gauss-Markov process, linear between nodes if `interval` is set."""

    correlation_time: float
    interval: float | None = None
    given: bool = False  # whether its size is kept, or is a first guess
    is_shared: bool = False  # whether linked satellites have a part of it in common; not so up to format version 2

    def components(self, name: str) -> tuple[Component, Component]:
        """Return the factors on the assumed variance where the force is measured, and where it is modelled."""
        spread = GIVEN if self.given else _FORCE_SPREAD
        return Component(f"{name}, measured", 1.0, spread), Component(f"{name}, modelled", 1.0, spread)

    def parts(self, name: str, measured: Mask) -> dict[Component, Mask]:
        """Return those two factors, each with its epochs."""
        return dict(zip(self.components(name), (measured, ~measured), strict=True))

    def add_to(self, model: NoiseModel, size: Floats, parts: dict[Component, Mask]) -> int:
        """Return the state that holds the acceleration.

        `size` is its assumed standard deviation at each epoch, and `parts` has the epochs of each factor on that.
        """
        transition, shocks = Process(1, self.correlation_time).discrete(model.t)
        if self.interval:
            transition, shocks = self._between_nodes(model.t, self.interval)
        states = model.add_states(transition)
        for state, variance in zip(states, shocks.T, strict=True):
            model.sources += [
                ShockSource(state, part, variance * size**2 * epochs) for part, epochs in parts.items() if epochs.any()
            ]
        return states[0]

    def _between_nodes(self, t: Floats, interval: float) -> tuple[Floats, Floats]:
        """Return the transitions and the shocks' variances of a process that is linear between nodes.

        The second state is the value at the next node, which the first approaches in a straight line.
        """
        number = (t - t[0]) // interval
        correlation = np.exp(-interval / self.correlation_time)
        elapsed = np.diff(t, prepend=t[0])
        is_node = np.diff(number, prepend=0) > 0
        share = np.minimum(elapsed / (t[0] + (number + 1 - is_node) * interval - t + elapsed), 1)
        transition = np.array([[1 - share, share], [0 * t, np.where(is_node, correlation, 1)]]).transpose(2, 0, 1)
        shocks = np.outer(is_node, [0, 1 - correlation**2])
        shocks[0] = 1
        return transition, shocks
