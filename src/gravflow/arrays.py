"""Array types, and vector algebra along the epoch axis."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Vectors: TypeAlias = NDArray[Any]  # (epochs, 3)
Matrices: TypeAlias = NDArray[Any]  # (epochs, 3, 3)
Integers: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]
Epochs: TypeAlias = NDArray[Any]  # datetime64[ns] in GPS time, which has no leap seconds

SECOND = np.timedelta64(1_000_000_000, "ns")
_SIGMA_PER_MEDIAN = 1.4826  # the standard deviation of normal noise over its median absolute value


def seconds(time: Epochs, since: np.datetime64 | None = None) -> Floats:
    """Return the seconds since an epoch, by default the first."""
    return (time - (time[:1] if since is None else since)) / SECOND


def duration(span: Floats | float) -> Any:
    """Return seconds as a timedelta, to the nanosecond."""
    return np.rint(np.multiply(span, 1e9)).astype("timedelta64[ns]")


def dot(a: Vectors, b: Vectors) -> Floats:
    """Return the scalar product at each epoch."""
    return np.einsum("...i,...i->...", a, b)


def norm(a: Vectors) -> Floats:
    """Return the length of each vector."""
    return np.sqrt(dot(a, a))


def unit(a: Vectors) -> Vectors:
    """Return the vectors scaled to length one."""
    return a / norm(a)[..., None]


def rotate(matrix: Matrices, vector: Vectors) -> Vectors:
    """Return each vector multiplied by its matrix."""
    return np.einsum("...ij,...j->...i", matrix, vector)


def rotate_back(matrix: Matrices, vector: Vectors) -> Vectors:
    """Return each vector multiplied by the transpose of its matrix."""
    return np.einsum("...ji,...j->...i", matrix, vector)


def rms(values: Floats) -> float:
    """Return the root mean square of all values."""
    return float(np.sqrt(np.mean(np.square(values))))


def robust_sigma(values: Floats, axis: int = 0) -> Floats:
    """Return the standard deviation of zero-mean normal noise, from the median, so that outliers do not count."""
    return _SIGMA_PER_MEDIAN * np.median(np.abs(values), axis=axis)


def runs(starts_anew: Mask) -> list[slice]:
    """Return the slices that cut a sequence before every marked element."""
    if not len(starts_anew):
        return []
    cuts = np.flatnonzero(starts_anew[1:]) + 1
    edges = [0, *cuts.tolist(), len(starts_anew)]
    return [slice(edges[i], edges[i + 1]) for i in range(len(edges) - 1)]


def stretches(mask: Mask) -> list[slice]:
    """Return the unbroken stretches in which a mask holds."""
    return [run for run in runs(np.diff(mask, prepend=mask[:1])) if mask[run.start]]
