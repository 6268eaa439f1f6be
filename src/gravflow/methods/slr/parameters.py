"""The names of a week's parameters, and the priors of its variance components.

| owner | quantities | terms | lifetime |
| --- | --- | --- | --- |
| a sphere | its initial state, its forces' parameters, `offset` | constant, or a node | arc |
| a station and a sphere | `offset` | constant | arc |
| a station | `x`, `y`, `z`, `bias`, `small_bias` | constant | the week |
| the Earth | `xp`, `yp`, `ut1`, each with its midnight as the span | node | the week |
| the Earth | gravity coefficients | constant, non-tidal or tidal | the week |
"""

import numpy as np

from gravflow.arrays import Floats
from gravflow.estimation.equations import Partials
from gravflow.estimation.parameters import CONSTANT, EARTH, Lifetime, Name, ParameterGroup
from gravflow.estimation.variance import Component

WEEK = Lifetime.DAY
ORIENTATION = "xp", "yp", "ut1"
TIDAL_TERMS = "diurnal cosine", "diurnal sine", "semidiurnal cosine", "semidiurnal sine"
_ACROSS_TRACK = "cross_cosine", "cross_sine"
_ONCE_PER_REVOLUTION = "along_cosine", "along_sine", *_ACROSS_TRACK
# Of the logarithm of a variance. Stations and spheres differ from an assumed standard deviation by a factor of three.
_SPREAD = 2 * float(np.log(3))
_SEASONAL_SPREAD = 2 * float(np.log(2))  # a stormy week has twice the weather of a usual one


def assumed(name: str, sigma: float) -> Component:
    """Return a variance component with a log-normal prior about this standard deviation."""
    return Component(name, sigma**2, _SPREAD)


def climatic(name: str, rms: float) -> Component:
    """Return a variance component that changes from week to week, and whose RMS over many weeks is known."""
    return Component(name, rms**2 * np.exp(-(_SEASONAL_SPREAD**2) / 2), _SEASONAL_SPREAD)


def constrained(names: list[Name], lifetime: Lifetime, size: float | Component, values: Floats) -> Partials:
    """Return partial derivatives (epoch, row, parameter) by parameters of one standard deviation or one component."""
    if isinstance(size, Component):
        return Partials(ParameterGroup(names, lifetime, [1.0] * len(names), size), values)
    return Partials(ParameterGroup(names, lifetime, [size] * len(names)), values)


def node_term(number: int) -> str:
    """Return the term in the name of a parameter at this node."""
    return f"node {number}"


def non_tidal_term(number: int) -> str:
    """Return the term in the name of one of the field's non-tidal functions of time."""
    return f"non-tidal {number}"


def orientation_name(quantity: str, midnight: str) -> Name:
    """Return the name of a correction to the Earth's orientation at one midnight."""
    return Name(EARTH, quantity, "node", midnight)


def pair_offset_name(station: int | str, sphere: str) -> Name:
    """Return the name of one station's range bias to one sphere."""
    return Name(f"{station}-{sphere}", "offset")


def is_of_strategy_a(name: Name) -> bool:
    """Return whether this is a steady once-per-revolution term across track."""
    return name.quantity in _ACROSS_TRACK and name.term == CONSTANT


def is_beyond_classical(name: Name) -> bool:
    """Return whether this is a parameter that Jäggi et al. do not have. A low sphere keeps one scale of drag."""
    if name.owner == EARTH:
        return name.quantity not in ORIENTATION
    return name.term != CONSTANT or name.quantity in ("radiation_scale", "offset", "small_bias")


def absorbs_field_errors(name: Name) -> bool:
    """Return whether this is a gravity coefficient or a changing once-per-revolution term."""
    if name.owner == EARTH:
        return name.quantity not in ORIENTATION
    return name.quantity in _ONCE_PER_REVOLUTION and name.term != CONSTANT
