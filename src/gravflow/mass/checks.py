"""Whether a series of models belongs together: one kind of product, one filter, and no model far out of the rest."""

from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from gravflow.arrays import Floats
from gravflow.errors import GravflowError
from gravflow.harmonics.field import FIRST_ESTIMATED, max_degree_of
from gravflow.mass.filters import gaussian, water_height_factors

SIGNATURE_DEGREE = 10  # up to which the models are compared before any job; the noise of all missions is small there
_COMPARED_AT = 750e3  # m of smoothing, which hides the stripes of a month in a short repeat orbit
_FEWEST_FOR_A_MEDIAN = 5  # models
_FAR_OUT = 10.0  # times the usual distance from the median model; a trend alone gives the ends twice as much
_FAR_BEYOND_ERRORS = 10.0  # times the model's formal errors, which may be a third of the true ones
_LARGEST_SEASON = 0.1  # m of water, RMS over the globe: real months lie nearer than this to their median
_IMPOSSIBLE = 10.0  # m of water, which is too much even where there are too few models to tell what is usual
_NOISY = 5.0  # times the median noise, from which a model is named
Label = TypeVar("Label")


def common(labels: Mapping[str, Label], key: str, what: str) -> Label:
    """Return the label that all files have, or refuse the first whose label is not the most frequent."""
    usual, _ = Counter(labels.values()).most_common(1)[0]
    example = next(file for file, label in labels.items() if label == usual)
    for file, label in labels.items():
        if label != usual:
            raise GravflowError(
                f"{key}: the models must have one {what}, but {file} has `{label}` and {example} has `{usual}`.\n"
                "Narrow the glob to one series."
            )
    return usual


def refuse_outliers(names: list[str], coefficients: Floats, errors: Floats) -> None:
    """Refuse a model that stands far out of the rest. Coefficients that are zero in any model are not compared."""
    max_degree = max_degree_of(coefficients)
    factors = water_height_factors(max_degree) * gaussian(_COMPARED_AT, max_degree)
    is_compared = np.count_nonzero(coefficients, axis=0) == len(names)
    is_compared[:FIRST_ESTIMATED] = False
    factors[~is_compared] = 0
    distances = np.linalg.norm((coefficients - np.median(coefficients, axis=0)) * factors, axis=1)
    limit = _IMPOSSIBLE
    if len(names) >= _FEWEST_FOR_A_MEDIAN:
        limit = max(_FAR_OUT * float(np.median(distances)), _LARGEST_SEASON)
    formal = np.linalg.norm(errors * factors, axis=1)
    if len(names) < _FEWEST_FOR_A_MEDIAN:
        formal[:] = formal.max()  # the median of so few is no better than the worst
    excess = distances / np.maximum(limit, _FAR_BEYOND_ERRORS * formal)
    if excess.max() > 1:
        worst = int(excess.argmax())
        raise GravflowError(
            f"mass_change.models: {names[worst]} stands far out of the rest. Up to degree "
            f"{max_degree}, it lies {distances[worst]:.3g} m of water from their median, as RMS "
            f"over the globe.\nFetch it again, or leave it out with `mass_change.exclude`."
        )


def noisy_models(names: list[str], noise: Floats) -> list[str]:
    """Return a warning of the models whose noise is far larger than that of the rest."""
    if len(names) < _FEWEST_FOR_A_MEDIAN:
        return []
    noisy = [name for name, size in zip(names, noise, strict=True) if size > _NOISY * np.median(noise)]
    if not noisy:
        return []
    return [f"These models have over {_NOISY:g} times the usual noise; `exclude` leaves them out: {', '.join(noisy)}."]
