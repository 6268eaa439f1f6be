"""A series' trend, acceleration and seasons, with errors that allow for correlated residuals.

The terms come from ordinary least squares. Their errors are propagated from a noise that is white plus either
flicker noise or a first-order Gauss-Markov process. A few hundred months tell these apart poorly, so the errors
are averaged over a set of such noises, each weighted by its restricted likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, null_space
from scipy.special import softmax

from gravflow.arrays import Floats, Mask

DAYS_A_YEAR = 365.25
_FEWEST_MODELS = 8  # two more than the terms
_SHORTEST_SPAN = 0.9  # years, from which a trend can be told from the seasons
_FEWEST_FOR_ACCELERATION = 12
_SHORTEST_FOR_ACCELERATION = 1.9  # years; in less, a parabola looks like the annual wave
_WORST_CONDITION = 1e3  # of the design matrix; models from one season alone have more
_SHORTEST_CORRELATION = 1 / 12  # years; a shorter one is white in monthly models
_LONGEST_CORRELATION = 2.0  # times the span; within the series, that is a random walk
_CORRELATION_TIMES = 7
_CORRELATED_SHARES = np.array([0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99])  # of the variance
# The prior probabilities. Mass changes from year to year nearly everywhere, so white noise alone is the exception.
_PRIOR_OF_WHITE = 0.2
_PRIOR_OF_FLICKER = 0.4
_SERIES_AT_ONCE = 8192  # bounds the memory for a grid
_SEASONS = {"annual": 1, "semiannual": 2}  # cycles a year


class Estimate(NamedTuple):
    """A term of each series, and its standard deviation."""

    value: Floats
    sigma: Floats


def _design(years: Floats, has_acceleration: bool) -> Floats:
    """Return the columns of the offset, the trend, each season's cosine and sine, and perhaps the acceleration."""
    elapsed = years - years.mean()
    columns = [np.ones(len(years)), elapsed]
    for cycles in _SEASONS.values():
        columns += [np.cos(2 * np.pi * cycles * years), np.sin(2 * np.pi * cycles * years)]
    if has_acceleration:
        columns.append(elapsed**2 / 2)
    return np.column_stack(columns)


def _is_regular(design: Floats) -> bool:
    return bool(np.linalg.cond(design / np.linalg.norm(design, axis=0)) < _WORST_CONDITION)


def has_trend(years: Floats) -> bool:
    """Return whether models at these epochs tell a trend from the seasons."""
    return len(years) >= _FEWEST_MODELS and np.ptp(years) >= _SHORTEST_SPAN and _is_regular(_design(years, False))


def _has_acceleration(years: Floats) -> bool:
    is_long = len(years) >= _FEWEST_FOR_ACCELERATION and np.ptp(years) >= _SHORTEST_FOR_ACCELERATION
    return bool(is_long and _is_regular(_design(years, True)))


def predicted(years: Floats, values: Floats, is_known: Mask) -> Floats:
    """Return the trend and seasons of the known rows at all epochs; or their mean, if they are too few."""
    design = _design(years, False) if has_trend(years[is_known]) else np.ones((len(years), 1))
    return design @ (np.linalg.pinv(design[is_known]) @ values[is_known])


def residuals(years: Floats, values: Floats) -> Floats:
    """Return the rows minus their trend and seasons, enlarged for the noise that the fit has taken up."""
    terms = _design(years, False).shape[1] if has_trend(years) else 1
    left = values - predicted(years, values, np.ones(len(years), bool))
    return left * np.sqrt(len(years) / (len(years) - terms))


@dataclass(frozen=True)
class _Noises:
    """The noises of one correlation function, in a basis of the residuals in which each is diagonal."""

    basis: Floats  # (residual, epoch)
    variances: Floats  # (noise, residual)
    cofactors: Floats  # (noise, term)
    log_prior: float


def _noises(years: Floats, design: Floats, white: Floats) -> Iterator[_Noises]:
    estimator = np.linalg.pinv(design)
    free = null_space(design.T)
    white_in_residuals = free.T @ (white[:, None] * free)
    white_in_terms = estimator**2 @ white
    lags = np.abs(years[:, None] - years)
    times = np.geomspace(_SHORTEST_CORRELATION, _LONGEST_CORRELATION * np.ptp(years), _CORRELATION_TIMES)
    gauss_markov = [np.exp(-lags / time) for time in times]
    priors = [_PRIOR_OF_FLICKER, *[(1 - _PRIOR_OF_WHITE - _PRIOR_OF_FLICKER) / len(times)] * len(times)]
    flicker = np.mean(gauss_markov, axis=0)
    for correlation, prior in zip([flicker, *gauss_markov], priors, strict=True):
        log_prior = np.log(prior / len(_CORRELATED_SHARES))
        eigenvalues, vectors = eigh(free.T @ correlation @ free, white_in_residuals)
        basis = (free @ vectors).T
        in_terms = np.diagonal(estimator @ correlation @ estimator.T)
        variances = [1 - share + share * eigenvalues for share in _CORRELATED_SHARES]
        cofactors = [(1 - share) * white_in_terms + share * in_terms for share in _CORRELATED_SHARES]
        yield _Noises(basis, np.array(variances), np.array(cofactors), log_prior)
    yield _Noises(basis, np.ones((1, len(basis))), white_in_terms[None], np.log(_PRIOR_OF_WHITE))


def _sigmas(noises: list[_Noises], values: Floats) -> Floats:
    """Return the standard deviation of each term, for each column of `values`."""
    freedom = len(noises[0].basis)
    square_sums = np.concatenate([(1 / noise.variances) @ np.square(noise.basis @ values) for noise in noises])
    square_sums = square_sums.clip(np.finfo(float).tiny)
    log_sizes = np.concatenate([noise.log_prior - np.log(noise.variances).sum(axis=1) / 2 for noise in noises])
    probabilities = softmax(log_sizes[:, None] - freedom / 2 * np.log(square_sums), axis=0)
    variance_factors = square_sums / max(freedom - 2, 1)  # as in Student's distribution
    cofactors = np.concatenate([noise.cofactors for noise in noises])
    return np.sqrt(cofactors).T @ (probabilities * np.sqrt(variance_factors))


def _adjusted(years: Floats, design: Floats, white: Floats, series: Floats) -> list[Estimate]:
    """Return the term of each column of the design matrix, for each column of `series`."""
    noises = list(_noises(years, design, white))
    estimator = np.linalg.pinv(design)
    terms = []
    sigmas = []
    for first in range(0, series.shape[1], _SERIES_AT_ONCE):
        part = series[:, first : first + _SERIES_AT_ONCE].astype(float)
        terms.append(estimator @ part)
        sigmas.append(_sigmas(noises, part))
    return list(map(Estimate, np.hstack(terms), np.hstack(sigmas)))


def _season(cycles: int, cosine: Estimate, sine: Estimate) -> tuple[Estimate, Estimate]:
    """Return the amplitude of a wave, and the days from 1 January to its first maximum."""
    amplitude = np.hypot(cosine.value, sine.value)
    angle = np.arctan2(sine.value, cosine.value) % (2 * np.pi)
    sigma_along = np.hypot(np.cos(angle) * cosine.sigma, np.sin(angle) * sine.sigma)
    sigma_across = np.hypot(np.sin(angle) * cosine.sigma, np.cos(angle) * sine.sigma)
    days_a_radian = DAYS_A_YEAR / cycles / (2 * np.pi)
    phase = Estimate(days_a_radian * angle, days_a_radian * np.arctan2(sigma_across, amplitude))
    return Estimate(amplitude, sigma_along), phase


def fit(years: Floats, values: Floats, errors: Floats | None = None) -> dict[str, Estimate]:
    """Return the terms of series whose first axis is time, by name; none if the series is too short.

    `errors` tell how the white noise varies from epoch to epoch. The trend and the seasons are fitted without the
    acceleration, so the trend is the mean rate of these epochs, and its error grows if the rate changes.
    """
    if not has_trend(years):
        return {}
    white = errors**2 / np.mean(errors**2) if errors is not None and errors.all() else np.ones(len(years))
    series = values.reshape(len(years), -1)
    terms = _adjusted(years, _design(years, False), white, series)
    found = {"trend": terms[1]}
    if _has_acceleration(years):
        found["acceleration"] = _adjusted(years, _design(years, True), white, series)[-1]
    for name, cycles in _SEASONS.items():
        found[f"{name}_amplitude"], found[f"{name}_phase"] = _season(cycles, terms[2 * cycles], terms[2 * cycles + 1])
    shape = values.shape[1:]
    return {name: Estimate(value.reshape(shape), sigma.reshape(shape)) for name, (value, sigma) in found.items()}
