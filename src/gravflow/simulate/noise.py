"""An instrument's noise: its spectral density, and series that have it."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from gravflow.arrays import Floats
from gravflow.config.noise import NoiseTerm
from gravflow.constants import DAY
from gravflow.simulate.randomness import gauss_markov

_UPPER_POWER = 4


def _amplitude_density(term: NoiseTerm, frequency: Floats) -> Floats:
    """Return that of a formula or a table. A table's is a straight line in logarithms, and is held beyond its ends."""
    if term.density is None:
        rows = np.log(np.array(term.table))
        amplitude = np.exp(np.interp(np.log(frequency), *rows.T))
    else:
        shape = 1 + (term.knee_hz / np.maximum(frequency, term.flat_below_hz)) ** term.power
        if term.upper_knee_hz:
            shape += (frequency / term.upper_knee_hz) ** _UPPER_POWER
        amplitude = term.density * np.sqrt(shape)
    return 2 * np.pi * frequency * amplitude if term.of_range else amplitude


def gauss_markov_density(sigma: float, correlation_time: float, frequency: Floats) -> Floats:
    """Return the one-sided power spectral density of a first-order Gauss-Markov process."""
    return 4 * sigma**2 * correlation_time / (1 + (2 * np.pi * frequency * correlation_time) ** 2)


def power_density(terms: list[NoiseTerm], frequency: Floats, step: float, axes: int) -> Floats:
    """Return the one-sided power spectral density by positive frequency and axis. A sine has none."""
    density = np.zeros((len(frequency), axes))
    for term in terms:
        if term.sine is not None:
            continue
        if term.white is not None:
            power = np.full(len(frequency), 2 * step * term.white**2)
        elif term.gauss_markov is not None and term.seconds:
            power = gauss_markov_density(term.gauss_markov, term.seconds, frequency)
        else:
            power = _amplitude_density(term, frequency) ** 2
        density += power[:, None] * np.square(term.factor)
    return density


class NoiseSeries:
    """A noise through a whole period. Spectra and sines run on through midnight; the rest is drawn for each day."""

    def __init__(self, terms: list[NoiseTerm], days: int, step: float, axes: int, rng: np.random.Generator) -> None:
        self._terms = terms
        self._step = step
        self._shape = (round(DAY / step), axes)
        self._phases = 2 * np.pi * rng.random((len(terms), axes))
        self._coloured = None
        if spectral := [term for term in terms if term.density is not None or term.table is not None]:
            count = next_fast_len(2 * days * self._shape[0], real=True)  # so that the end does not join the start
            frequency = rfftfreq(count, step)
            gain = np.sqrt(power_density(spectral, frequency[1:], step, axes) / (2 * step))
            spectrum = rfft(rng.normal(size=(count, axes)), axis=0)
            spectrum[0] = 0
            spectrum[1:] *= gain
            self._coloured = irfft(spectrum, count, axis=0)

    def of_day(self, number: int, rng: np.random.Generator) -> Floats:
        """Return a day's values by epoch and axis."""
        epochs = number * self._shape[0] + np.arange(self._shape[0])
        noise = np.zeros(self._shape) if self._coloured is None else self._coloured[epochs]
        for term, phases in zip(self._terms, self._phases, strict=True):
            if term.white is not None:
                values = term.white * rng.normal(size=self._shape)
            elif term.gauss_markov is not None and term.seconds:
                values = gauss_markov(rng, self._shape, term.gauss_markov, term.seconds / self._step)
            elif term.sine is not None and term.seconds:
                values = term.sine * np.sin(2 * np.pi * self._step * epochs[:, None] / term.seconds + phases)
            else:
                continue
            noise += values * term.factor
        return noise
