"""Where in frequency a field's signal lies, and what follows for sampling, filters and arcs."""

import numpy as np

from gravflow.arrays import Floats, Vectors, norm, runs
from gravflow.constants import EARTH_RATE, GM_EARTH
from gravflow.errors import GravflowError

PAPER_CUTOFF = 5e-3  # Hz, for degree 20 (Wu et al. 2022)
_CUTOFF_MARGIN = 1.15  # over the signal's highest frequency, so that the low-pass leaves the last degree whole


def signal_frequency(max_degree: int, position: Vectors) -> float:
    """Return the highest frequency in Hz that the field makes along the orbit; the perigee decides it."""
    perigee, apogee = np.percentile(norm(position), [1, 99])
    angular_rate = np.sqrt(2 * GM_EARTH * apogee / (perigee + apogee) / perigee**3)
    return float((max_degree + 1) * (angular_rate + EARTH_RATE) / (2 * np.pi))


def cutoff_frequency(configured: float | None, signal: float) -> float:
    """Return the paper's 5 mHz, raised where the degree needs it."""
    return max(PAPER_CUTOFF, _CUTOFF_MARGIN * signal) if configured is None else configured


def check_sampling(step: float, signal: float, max_degree: int) -> None:
    """Raise an error if data `step` seconds apart cannot resolve the `signal`'s highest frequency."""
    if step > 0.5 / signal:
        raise GravflowError(
            f"the data are {step:g} s apart, but degree {max_degree} needs {0.5 / signal:.0f} s or less.\n"
            "Lower `max_degree`, or give data with finer sampling."
        )


def cut_evenly(t: Floats, run: slice, longest: float) -> list[slice]:
    """Return a run of epochs as equal arcs of at most `longest` seconds."""
    elapsed = t[run] - t[run.start]
    count = max(1, int(np.ceil(elapsed[-1] / longest)))
    number = np.minimum(elapsed * count // max(elapsed[-1], 1e-9), count - 1)
    return [slice(run.start + arc.start, run.start + arc.stop) for arc in runs(np.diff(number, prepend=0) > 0)]
