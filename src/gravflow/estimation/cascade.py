"""The cascade filter of Zhou et al. (2019): a moving-average stage, then an autoregressive one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from gravflow.arrays import Floats, Mask
from gravflow.estimation.equations import Whitener

_SAMPLES_PER_ORDER = 10  # at least, for the covariance at the longest lag to be known
_TAPERED_SHARE = 0.1  # of a stretch, at each of its ends
_WHITE_SHARE = 1e-9  # of the variance, added as white noise so that the covariance stays positive definite
_LEAST_VARIANCE = 1e-40  # keeps the filter of a series without any noise finite
_HALF_BAND = 0.2  # of the highest frequency, to each side of where the white level is read


def minus_moving_average(rows: Floats, length: int) -> Floats:
    """Return each value minus the mean of the `length` around it, which removes bias and slow systematic errors.

    The result is `length - 1` shorter. A length of 1 or less leaves the rows as they are.
    """
    if length <= 1:
        return rows
    count = rows.shape[-1] - length + 1
    rows = rows - rows[..., :1]
    sums = np.cumsum(rows, axis=-1)
    mean = sums[..., length - 1 :].copy()
    mean[..., 1:] -= sums[..., : count - 1]
    return rows[..., length // 2 : length // 2 + count] - mean / length


def levinson_durbin(covariance: Floats) -> Floats:
    """Return the autoregressive filters of every order, from an autocovariance.

    Row k, applied to k + 1 values in a row, gives the error of predicting the last, at unit variance.
    """
    table = np.zeros((len(covariance), len(covariance)))
    error_filter = np.ones(1)
    variance = covariance[0]
    table[0, 0] = variance**-0.5
    for order in range(1, len(covariance)):
        reflection = -(error_filter @ covariance[order:0:-1]) / variance
        error_filter = np.r_[error_filter, 0] + reflection * np.r_[0, error_filter[::-1]]
        variance *= 1 - reflection**2
        table[order, : order + 1] = error_filter[::-1] / np.sqrt(variance)
    return table


@dataclass(frozen=True)
class Cascade:
    """A filter that whitens one evenly sampled series."""

    average: int  # samples in the moving average
    covariance: Floats  # of the noise after that stage, to the lag of the autoregressive order

    @classmethod
    def fitted(cls, noise: list[Floats], average: int, order: int) -> Self:
        """Return the filter fitted to unbroken stretches of noise.

        The order is lowered where they are too short for it.
        """
        parts = [minus_moving_average(part, average) for part in noise]
        order = min(order, sum(map(len, parts)) // _SAMPLES_PER_ORDER)
        sums = np.zeros(order + 1)
        weight = 0.0
        for part in parts:
            # The taper keeps strong low frequencies from leaking over the whole spectrum.
            edge = np.minimum(np.arange(len(part)) + 0.5, np.arange(len(part))[::-1] + 0.5)
            taper = np.sin(np.pi / 2 * np.minimum(edge / (_TAPERED_SHARE * len(part)), 1)) ** 2
            length = fft.next_fast_len(len(part) + order + 1)
            sums += fft.irfft(np.abs(fft.rfft(part * taper, length)) ** 2, length)[: order + 1]
            weight += taper @ taper
        sums[0] = sums[0] * (1 + _WHITE_SHARE) + _LEAST_VARIANCE * weight
        return cls(max(average, 1), sums / weight)

    @property
    def order(self) -> int:
        """The order of the autoregressive stage."""
        return len(self.covariance) - 1

    @property
    def lost(self) -> int:
        """The number of samples that the moving average takes from a stretch."""
        return self.average - 1

    @property
    def warm_up(self) -> int:
        """The number of samples before the first that the full filter can give."""
        return self.lost + self.order

    @cached_property
    def _table(self) -> Floats:
        return levinson_durbin(self.covariance)

    def scaled(self, factor: float) -> "Cascade":
        """Return the filter for a noise that is `factor` times as large."""
        return Cascade(self.average, self.covariance * factor**2)

    @cached_property
    def _impulse_response(self) -> Floats:
        """The impulse response of both stages in one, so that a single convolution applies them."""
        impulse = np.zeros(2 * self.lost + 1)
        impulse[self.lost] = 1
        return np.convolve(minus_moving_average(impulse, self.average), self._table[-1, ::-1])

    def _opening(self, rows: Floats) -> Floats:
        """Return the filtered values of the warm-up, in which the order grows with the samples at hand."""
        rows = minus_moving_average(rows[..., : self.lost + max(self.order, 1)], self.average)[..., : self.order]
        count = rows.shape[-1]
        return rows @ self._table[:count, :count].T

    def _steady(self, rows: Floats) -> Floats:
        """Return the filtered values after the warm-up."""
        count = rows.shape[-1]
        if count <= self.warm_up:
            return rows[..., :0]
        if self.lost:
            rows = rows - rows[..., :1]  # the moving average removes a bias anyway, and a large one would cost digits
        length = fft.next_fast_len(count, real=True)
        spectrum = fft.rfft(rows, length)
        spectrum *= fft.rfft(self._impulse_response, length)
        return fft.irfft(spectrum, length, overwrite_x=True)[..., self.warm_up : count]

    def __call__(self, rows: Floats, restart: bool) -> Floats:
        """Return the rows filtered along the last axis. Without a restart, the first `warm_up` samples are the past."""
        if restart:
            return np.concatenate([self._opening(rows), self._steady(rows)], axis=-1)
        return self._steady(rows)

    def white_level(self, share: float) -> float:
        """Return the standard deviation of white noise that is as dense as this noise in a band.

        The band lies around `share` of the highest frequency.
        """
        impulse = np.zeros(4 * self.warm_up + 512)
        impulse[2 * self.warm_up + 1] = 1
        gain = np.abs(np.fft.rfft(self(impulse, False)))
        band = slice(int((share - _HALF_BAND) * len(gain)), int((share + _HALF_BAND) * len(gain)))
        return float(np.mean(gain[band] ** -2.0) ** 0.5)


class _CarriedFilters:
    """A cascade for each row, which keeps the end of one block as the past of the next."""

    def __init__(self, cascades: list[Cascade]) -> None:
        self._cascades = cascades
        self._pasts: dict[int, Floats] = {}  # by row, (column, epoch)

    def __call__(self, series: Floats, epochs: slice) -> Floats:
        count, rows, columns = series.shape
        white = np.zeros((rows, columns, count))  # the transforms are quickest along the last axis
        for row, cascade in enumerate(self._cascades):
            samples = series[:, row].T
            if row in self._pasts:
                samples = np.hstack([self._pasts[row], samples])
            self._pasts[row] = samples[:, max(samples.shape[1] - cascade.warm_up, 0) :].copy()
            filtered_count = min(count, epochs.stop - cascade.lost)
            if columns and filtered_count > 0:
                filtered = cascade(samples, restart=epochs.start < cascade.warm_up)
                white[row, :, -filtered_count:] = filtered[:, -filtered_count:]
        return white.transpose(2, 0, 1)


@dataclass(frozen=True)
class CascadeNoise:
    """Noise that a cascade for each row whitens, in evenly sampled arcs. The class follows `equations.NoiseStructure`.

    A whitened value stands at the last epoch that enters it, which makes the centred moving average causal.
    """

    cascades: list[Cascade]
    epoch_counts: list[int]  # of the arcs

    def present(self, arc: int) -> Mask:
        """Return which whitened values (epoch, row) of an arc exist: all but those that the moving average takes."""
        lost = np.array([cascade.lost for cascade in self.cascades])
        return np.arange(self.epoch_counts[arc])[:, None] >= lost

    def whitener(self, arc: int) -> Whitener:
        """Return a filter that whitens an arc's series block after block."""
        return _CarriedFilters(self.cascades)
