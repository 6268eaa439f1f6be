"""Finding spikes, steps and kinks in a smooth series.

Around each epoch a polynomial is the reference. A feature counts where it explains the residuals to that reference
far better than noise could. Nothing here knows the gravity field, so the flags do not depend on the prior.
"""

from dataclasses import dataclass

import numpy as np

from gravflow.arrays import SECOND, Epochs, Floats, Integers, Mask, robust_sigma, stretches
from gravflow.series import sampling

SPIKE, STEP, KINK = range(3)
_BREAK_MARGIN = 1.6  # a break ends an arc, so it needs this much more evidence than a spike
_BLOCK = 64  # epochs that share an estimate of the noise; tracking changes within minutes
_LOCAL_SHARE = 0.85  # of a block's noise that counts, since so few epochs overstate it by chance
_SHORT_BURST = 6  # epochs between two breaks that are bad ones rather than an offset
_DEGREE_MARGIN = 3  # leaves under a fifth of such a wave
_LEAST_FREEDOM = 6  # epochs in a window beyond the polynomial's degree
_BREAK_OVER_SPIKE = 1.1  # how much better a break must explain the residuals, since a spike costs less
_MOST_ROUNDS = 60  # of peeling faults off; a guard against a series that is all faults
_LEAST_FEATURE = 1e-6  # the length below which a feature is only rounding, as a step at a window's first epoch
_WINDOWS_AT_ONCE = 20_000  # that get weights of their own, which bounds the memory
_NOISE_SAMPLES = 20_000  # contrasts, which are enough to give the noise
_MEDIAN_NOISE_SAMPLES = 200_000  # the same for the differences of a series that is not smooth
_MEDIANS_AT_ONCE = 2**18  # epochs, which bounds the memory
_SPREAD_MARGIN = 3  # times the neighbours' own distance from the median, which a spike must exceed


def longest_hole(step: float) -> float:
    """Return the seconds between two epochs that a local polynomial may still span."""
    return max(3.5 * step, 8.0) if step < 20 else 2.5 * step


def _weights(offsets: Floats, centre: Integers, degree: int) -> Floats:
    """Return unit-length weights (window, feature, epoch) for what of each feature no polynomial explains."""
    x = 2 * (offsets - offsets[:, :1]) / (offsets[:, -1:] - offsets[:, :1]) - 1
    basis = np.linalg.qr(np.polynomial.legendre.legvander(x, degree))[0]
    place = np.arange(x.shape[1]) - centre[:, None]
    features = np.stack([place == 0, place >= 0, np.maximum(x - x[place == 0][:, None], 0)], axis=1)
    features -= features @ basis @ basis.transpose(0, 2, 1)
    length = np.linalg.norm(features, axis=2, keepdims=True)
    return features / np.where(length > _LEAST_FEATURE, length, np.inf)


@dataclass(frozen=True)
class Screen:
    """The search for spikes, steps and kinks in a series with one sampling.

    `floor` is, per column, the size under which nothing counts, however quiet the series.

    With `bridged`, a later fit gives steps and kinks a parameter, so the epochs between close ones are kept.
    """

    step: float
    threshold: float
    floor: Floats
    bridged: bool = False
    highest_signal: float = 0.0  # Hz, up to which the polynomial is to follow the series however large it is there

    @property
    def window(self) -> int:
        """The number of epochs that each polynomial is fitted to."""
        return 31 if self.step < 3 else 21

    @property
    def degree(self) -> int:
        """The polynomial's degree. It follows a wave if that is above π times the number of cycles in the window."""
        least = 4 if self.step < 1.5 else 5 if self.step < 7 else 7
        needed = int(np.pi * self.highest_signal * self.step * (self.window - 1)) + _DEGREE_MARGIN
        return max(least, min(needed, self.window - _LEAST_FREEDOM))

    def contrasts(self, time: Epochs, values: Floats, starts: Mask) -> Floats:
        """Return each feature's size at each epoch in units of white noise, shaped (feature, column, epoch)."""
        width = self.window
        half = self.window // 2
        count = len(time)
        degree = self.degree
        edges = np.r_[np.flatnonzero(starts), count]
        index = np.arange(count)
        segment = np.cumsum(starts) - 1
        first = np.clip(index - half, edges[segment], edges[segment + 1] - width)
        uneven = np.r_[0, 0, np.cumsum(np.diff(time, 2) != np.timedelta64(0))]
        irregular = np.flatnonzero((first != index - half) | (uneven[first + width - 1] != uneven[first + 1]))

        regular_weights = _weights(np.arange(width, dtype=float)[None], np.array([half]), degree)[0]
        result = np.array(
            [[np.correlate(column, weights, "same") for column in values.T] for weights in regular_weights]
        )
        for part in np.array_split(irregular, len(irregular) // _WINDOWS_AT_ONCE + 1):
            members = first[part, None] + np.arange(width)
            weights = _weights((time[members] - time[part, None]) / SECOND, part - first[part], degree)
            result[:, :, part] = (weights @ (values[members] - values[part, None])).transpose(1, 2, 0)
        return result

    def significance(self, contrasts: Floats) -> Floats:
        """Return the contrasts over their limits.

        The noise is the whole series', or the neighbourhood's if clearly larger.
        """
        size = np.abs(contrasts)
        count = contrasts.shape[-1]
        noise = robust_sigma(size[..., :: count // _NOISE_SAMPLES + 1], axis=2)[..., None]
        blocks = count // _BLOCK
        if blocks:
            in_blocks = size[..., : blocks * _BLOCK].reshape(*size.shape[:2], blocks, _BLOCK)
            local = robust_sigma(in_blocks[..., ::2], axis=3)
            block_of_epoch = np.minimum(np.arange(count) // _BLOCK, blocks - 1)
            noise = np.maximum(noise, _LOCAL_SHARE * local)[..., block_of_epoch]
        return size / np.maximum(self.threshold * noise, self.floor[:, None])

    def _segments(self, time: Epochs, kept: Integers, breaks: Mask) -> tuple[Integers, Mask]:
        """Return the kept epochs that lie in stretches a window long, and where each stretch starts."""
        is_after_hole = np.diff(time[kept]) / SECOND > longest_hole(self.step)
        starts = np.r_[True, is_after_hole | (np.diff(np.cumsum(breaks)[kept]) > 0)][: len(kept)]
        segment = np.cumsum(starts) - 1
        is_long = np.bincount(segment)[segment] >= self.window
        return kept[is_long], starts[is_long]

    def run(self, time: Epochs, values: Floats) -> "Findings":
        """Return the series' spikes, fragments and breaks, and its noise."""
        spikes = np.zeros(len(time), bool)
        breaks = np.zeros(len(time), bool)
        noise = np.zeros(values.shape[1])
        for _ in range(_MOST_ROUNDS):  # a large fault hides its neighbours, so they are peeled off, worst first
            kept, starts = self._segments(time, np.flatnonzero(~spikes), breaks)
            if not len(kept):
                break
            contrasts = self.contrasts(time[kept], values[kept], starts)
            noise = robust_sigma(contrasts[SPIKE], axis=1)
            score = self.significance(contrasts).max(axis=1)
            break_score = score[STEP:].max(axis=0)
            is_break = (break_score > _BREAK_MARGIN) & (break_score > _BREAK_OVER_SPIKE * score[SPIKE])
            peaks = _peaks(np.where(is_break, break_score, score[SPIKE]), self.window)
            if not len(peaks):
                break
            breaks[kept[peaks[is_break[peaks]]]] = True
            spikes[kept[peaks[~is_break[peaks]]]] = True
        checked = np.zeros(len(time), bool)
        checked[self._segments(time, np.flatnonzero(~spikes), breaks)[0]] = True
        # What lies between two close breaks is a burst of bad epochs.
        unbroken = self._segments(time, np.flatnonzero(~spikes), 0 * breaks)[0]
        between = np.zeros(len(time), bool)
        between[unbroken[~checked[unbroken]]] = True
        for run in stretches(between | spikes) if self.bridged else ():
            if between[run].sum() > _SHORT_BURST:
                checked[run] = between[run]
                between[run] = False
        spikes |= between
        return Findings(spikes, ~spikes & ~checked, self._confirmed(time, values, checked, breaks), noise)

    def _confirmed(self, time: Epochs, values: Floats, checked: Mask, breaks: Mask) -> dict[int, "Break"]:
        """Return the breaks that remain once the spikes are out."""
        kept, starts = self._segments(time, np.flatnonzero(checked), 0 * breaks)
        places = np.unique(np.searchsorted(kept, np.flatnonzero(breaks)))
        places = places[places < len(kept)]
        if not len(places):
            return {}
        contrasts = self.contrasts(time[kept], values[kept], starts)
        score = self.significance(contrasts)
        real = [place for place in places if starts[place] or score[STEP:, :, place].max() > 1]
        return {int(kept[place]): Break(score[:, :, place], np.abs(contrasts[:, :, place])) for place in real}


@dataclass(frozen=True)
class Break:
    """A step or a kink. Both arrays are shaped (feature, column)."""

    significance: Floats
    size: Floats


@dataclass(frozen=True)
class Findings:
    """What screening has found in a series."""

    spikes: Mask
    fragments: Mask  # too few epochs together to check
    breaks: dict[int, Break]
    noise: Floats  # per column


def _peaks(score: Floats, reach: int) -> Integers:
    """Return the places that score above 1, with nothing higher within reach."""
    above = np.flatnonzero(score > 1)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(score, reach), 2 * reach + 1)
    return above[around[above].argmax(axis=1) == reach]


def screen(
    time: Epochs, values: Floats, threshold: float, floor: Floats, bridged: bool = False, highest_signal: float = 0.0
) -> Findings:
    """Return the faults of a smooth series. `threshold` is in standard deviations."""
    step = sampling(time) if len(time) > 1 else 1.0
    return Screen(step, threshold, floor, bridged, highest_signal).run(time, values)


def median_spikes(values: Floats, threshold: float, floor: float, half: int = 5) -> Mask:
    """Return the epochs far from the running median. That suits a rough series, and leaves true steps alone."""
    spikes = np.zeros(len(values), bool)
    for column in values.T if len(values) > 2 * half else ():
        stride = len(column) // _MEDIAN_NOISE_SAMPLES + 1
        noise = robust_sigma(column[1::stride] - column[:-1:stride]) / np.sqrt(2)
        for start in range(0, len(column), _MEDIANS_AT_ONCE):
            stop = min(start + _MEDIANS_AT_ONCE, len(column))
            before = min(half, start)
            after = min(half, len(column) - stop)
            padded = np.pad(column[start - before : stop + after], (half - before, half - after), "reflect")
            ordered = np.sort(np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1))
            median = ordered[:, half]
            # A sharp turn of the true signal is as far from the median, but so are its neighbours.
            spread = np.minimum(median - ordered[:, half // 2], ordered[:, -1 - half // 2] - median)
            limit = np.maximum(max(threshold * noise, floor), _SPREAD_MARGIN * spread)
            spikes[start:stop] |= np.abs(column[start:stop] - median) > limit
    return spikes
