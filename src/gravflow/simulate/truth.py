"""The true field of a simulation, how it moves, and what the processing is told of that."""

from dataclasses import replace

import numpy as np

from gravflow.arrays import Epochs, Floats, duration, seconds
from gravflow.config.mission import RandomWeather, Truth
from gravflow.config.solutions import degree_and_order_of
from gravflow.constants import DAY, EARTH_RADIUS, KAULA
from gravflow.dayfiles.simulation import Change
from gravflow.formats.models import BUILT_IN, read_model
from gravflow.formats.product_kind import is_full_field
from gravflow.harmonics.field import (
    FIRST_ESTIMATED,
    GravityField,
    degree_and_order,
    degrees_and_orders,
    index_of,
    max_degree_of,
    resized,
    size,
)
from gravflow.mass import grid
from gravflow.mass.filters import water_height_factors
from gravflow.mass.series import absent
from gravflow.solution.references import DatedModel

WEATHER_STEP = 3 * 3600.0  # s, as in AOD1B
_KAULA_ABOVE = 100  # the degree above which an offset would exceed the field itself, and is held to Kaula's rule
_FLAT_UP_TO = 4  # the degree up to which a random weather's geoid has the same RMS in each
_TIDE_PERIODS = 3600 * np.array([12.4206012, 12.6583482, 23.9344697, 25.8193417])  # s: M2, N2, K1, O1
_YEAR = 365.25 * DAY
_WATER_ROWS = 180
_WATER_DEGREE = 60
_WATER_CORNER = 10  # the degree above which the load's power falls; its patches are then some 2,000 km wide


def with_offsets(field: GravityField, rng: np.random.Generator, offset_degree: int, offset: float) -> GravityField:
    """Return a field with a random offset in each coefficient up to `offset_degree`."""
    field = field.to_degree(max(field.max_degree, offset_degree))
    index = np.arange(FIRST_ESTIMATED, size(offset_degree))
    sizes = np.minimum(offset, KAULA / degree_and_order(index)[0] ** 2) if offset_degree > _KAULA_ABOVE else offset
    field.coefficients[index] += sizes * rng.normal(size=len(index))
    return replace(field, name="simulated_truth", errors=None)


def true_field(rng: np.random.Generator, max_degree: int, offset_degree: int, offset: float) -> GravityField:
    """Return EGM2008 with such offsets."""
    return with_offsets(read_model(BUILT_IN, max_degree), rng, offset_degree, offset)


def static_field(model: GravityField, keys: Truth, rng: np.random.Generator) -> GravityField:
    """Return the model with the description's offsets and shifts."""
    field = replace(model.to_degree(model.max_degree), name="simulated_truth", errors=None, assumptions=())
    if keys.offsets:
        assert keys.offsets.max_degree
        field = with_offsets(field, rng, keys.offsets.max_degree, keys.offsets.size)
    for name, shift in keys.shifts.items():
        degree, order = degree_and_order_of(name)
        field = field.to_degree(max(field.max_degree, degree))
        field.coefficients[index_of(degree, order)] += rng.normal(*shift) if isinstance(shift, tuple) else shift
    return field


def nodes(days: list[str], step: float) -> Epochs:
    """Return epochs from a day before the period to two after it, which covers the next day's de-aliasing file."""
    return np.datetime64(days[0], "ns") + duration(np.arange(-DAY, (len(days) + 2) * DAY, step))


def total(epochs: Epochs, changes: list[Change]) -> Change | None:
    """Return the sum of some changes at these epochs, without degrees 0 and 1; None if there is none."""
    if not changes:
        return None
    max_degree = max(max_degree_of(change.coefficients) for change in changes)
    coefficients = np.sum([resized(change.at(epochs), max_degree) for change in changes], axis=0)
    coefficients[:, :FIRST_ESTIMATED] = 0
    return Change(epochs, coefficients)


def monthly_change(series: list[DatedModel], static: GravityField) -> Change:
    """Return each model's departure from the static field, at its middle. Anomalies are that departure."""
    departures = []
    for dated in series:
        model = dated.source.read()
        is_absent = absent(model)
        if is_full_field(model):
            beneath = static.to_degree(model.max_degree)
            departure = model.like(beneath).coefficients - beneath.coefficients
        else:
            departure = model.rescaled(static.gm, static.radius).coefficients
        departures.append(np.where(is_absent, 0, departure))
    max_degree = max(map(max_degree_of, departures))
    middles = np.array([dated.period.middle for dated in series], "datetime64[ns]")
    return Change(middles, np.array([resized(departure, max_degree) for departure in departures]))


def seasonal_water(epochs: Epochs, rms: float, max_degree: int, rng: np.random.Generator) -> Change:
    """Return a random load on the land with an annual wave, whose RMS there is `rms` metres of water."""
    degree, _ = degrees_and_orders(_WATER_DEGREE)
    cells = grid.Grid(_WATER_ROWS, _WATER_DEGREE)
    land = grid.coarser(grid.land(), _WATER_ROWS)
    patterns = []
    for _ in ("cosine", "sine"):
        heights = cells.values(rng.normal(size=len(degree)) / (1 + (degree / _WATER_CORNER) ** 2))
        heights -= cells.integral(land * heights) / cells.integral(land)
        heights *= rms / np.sqrt(cells.integral(land * heights**2) / cells.integral(land))
        patterns.append(cells.coefficients(land * heights) / water_height_factors(_WATER_DEGREE))
    angle = 2 * np.pi * seconds(epochs, np.datetime64("2000-01-01")) / _YEAR
    waves = np.column_stack([np.cos(angle), np.sin(angle)])
    return Change(epochs, waves @ resized(np.array(patterns), min(max_degree, _WATER_DEGREE)))


def random_weather(keys: RandomWeather, days: list[str], rng: np.random.Generator) -> Change:
    """Return a Gauss-Markov process in each coefficient, plus four tides. It has no mean over the days."""
    epochs = nodes(days, WEATHER_STEP)
    degree, _ = degrees_and_orders(keys.max_degree)
    angles = 2 * np.pi * seconds(epochs)[:, None] / _TIDE_PERIODS
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    tides = keys.tides / np.sqrt(2) * waves @ rng.normal(size=(waves.shape[1], len(degree)))
    weather = rng.normal(size=tides.shape)
    memory = np.exp(-WEATHER_STEP / (3600 * keys.correlation_hours))
    for epoch in range(1, len(weather)):
        weather[epoch] = memory * weather[epoch - 1] + np.sqrt(1 - memory**2) * weather[epoch]
    geoid = 1e-3 * keys.geoid_mm * (_FLAT_UP_TO / np.maximum(degree, _FLAT_UP_TO)) ** keys.slope
    coefficients = (weather + tides) * geoid / EARTH_RADIUS / np.sqrt(2 * degree + 1)
    return Change(epochs, coefficients - Change(epochs, coefficients).mean_over(days))


def dealiasing_sets(atmosphere: Change | None, error: Change | None, days: list[str], max_degree: int) -> Change:
    """Return what the processing is given: the true atmosphere, with the error if there is one."""
    epochs = nodes(days, WEATHER_STEP)
    nothing: Floats = np.zeros((len(epochs), size(max_degree)))
    sets = total(epochs, [Change(epochs, nothing), *filter(None, [atmosphere, error])])
    assert sets
    return sets
