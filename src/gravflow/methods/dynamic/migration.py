"""Arcs of earlier format versions.

Versions 1 and 2 name no satellites. In version 1, the empirical accelerations were parameters at nodes.
"""

from typing import Any

import numpy as np

from gravflow.arrays import Floats, Integers, Vectors, seconds
from gravflow.config.datasets import LINK, PARTNER, SATELLITE, qualified
from gravflow.estimation.normals import Recovery
from gravflow.harmonics.field import FIRST_ESTIMATED, GravityField
from gravflow.methods.dynamic.observables import Observable, OptionalSlowError, low_frequency_terms
from gravflow.methods.fit import Fit, Residuals, StoredArc
from gravflow.orbit.variational import Arc
from gravflow.records import Numbered, Record

_STATE = 6  # parameters of an initial state


def with_owners(stored: dict[str, Any]) -> dict[str, Any]:
    """Return a stored arc with the names of its satellites and links. One without them is of a satellite or a pair."""
    if "owner" in stored["satellites"]["0"]:
        return stored
    names = (SATELLITE, PARTNER)
    satellites = {number: keys | {"owner": names[int(number)]} for number, keys in stored["satellites"].items()}
    observables = {}
    for number, keys in stored["observables"].items():
        owner = LINK if keys["name"] == "range_rate" else names[list(keys["signs"]).index(1)]
        observables[number] = keys | {"owner": owner}
    return stored | {"satellites": satellites, "observables": observables}


class _Satellite(Record):
    owner: str
    arc: Arc
    nodes: Integers  # of the empirical accelerations, by direction
    size: Floats
    correlation_time: float
    names: list[str]
    forces_gcrf: Floats
    force_sigma: Floats


class FirstVersionArc(StoredArc):
    """An arc as format version 1 stored it."""

    observables: Numbered[Observable]
    satellites: Numbered[_Satellite]
    slow: OptionalSlowError
    recovery: Recovery
    noise: dict[str, list[float]]  # by observable, the white noise and the coloured
    iterations: int


def _empirical(arc: Arc, satellite: _Satellite, shocks: list[Floats]) -> Vectors:
    """Return the empirical accelerations in the GCRF.

    They are linear between nodes, whose values are a Gauss-Markov process. The parameters were its shocks, by
    direction.
    """
    forcing = np.zeros((len(arc.t), 3))
    for axis in np.flatnonzero(satellite.nodes):
        values = shocks[axis].copy()
        nodes = np.linspace(0, arc.t[-1], len(shocks[axis]))
        correlation = np.exp(-nodes[1] / satellite.correlation_time)
        for node in range(1, len(values)):
            values[node] = correlation * values[node - 1] + np.sqrt(1 - correlation**2) * values[node]
        forcing += arc.axes_gcrf[:, axis] * (satellite.size * np.interp(arc.t, nodes, values))[:, None]
    return forcing


def post_fit_of_version_1(arc: FirstVersionArc, correction: GravityField) -> Fit:
    """Return the residuals and parameters of such an arc, under the prior plus a correction."""
    values = arc.recovery.given(correction.coefficients[FIRST_ESTIMATED:])
    sigmas = arc.recovery.sigma
    responses = []
    reported: list[tuple[str, float, float]] = []
    for satellite in arc.satellites:
        orbit = satellite.arc
        edges = np.cumsum([*satellite.nodes, _STATE, len(satellite.names)])
        *shocks, state, scales, values = np.split(values, edges)
        *_, errors, sigmas = np.split(sigmas, edges)
        forcing = _empirical(orbit, satellite, shocks) + satellite.forces_gcrf @ scales
        responses.append(orbit.motion.solve(forcing[..., None] + orbit.pull_of(correction), state[:, None]))
        reported += zip((qualified(satellite.owner, name) for name in satellite.names), scales, errors, strict=True)
    residuals = []
    for observable in arc.observables:
        pairs = zip(observable.signs, responses, strict=True)
        left = observable.reduced - sum(sign * observable.of(response)[..., 0] for sign, response in pairs if sign)
        if arc.slow and observable.name == "range_rate":
            left = left[:, 0] - values @ low_frequency_terms(seconds(observable.time), arc.slow)
        residuals.append(Residuals(observable.name, observable.time, left, observable.rejected, owner=observable.owner))
    return Fit(residuals, reported)
