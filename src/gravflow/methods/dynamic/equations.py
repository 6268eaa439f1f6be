"""A day's positions, velocities and range rates: their noise, and their normal equations."""

from collections import defaultdict

import numpy as np

from gravflow.arrays import Mask
from gravflow.config.datasets import DynamicOptions
from gravflow.estimation import driver
from gravflow.estimation.accumulation import FileNormals
from gravflow.estimation.equations import ObservationGroup, Variances
from gravflow.estimation.processes import Process
from gravflow.estimation.reml import NoiseSummary
from gravflow.estimation.state_space_noise import ArcWeights, StateSpaceNoise
from gravflow.methods import screening
from gravflow.methods.ancillary import Observed
from gravflow.methods.bands import PAPER_CUTOFF, check_sampling, cutoff_frequency, signal_frequency
from gravflow.methods.dynamic.arcs import set_up
from gravflow.methods.dynamic.noise import DIRECTIONS, ArcNoise, arc_noise
from gravflow.methods.dynamic.observables import Observable
from gravflow.methods.dynamic.post_fit import DynamicArc
from gravflow.methods.dynamic.range_noise import link_groups, range_rate_channel
from gravflow.methods.dynamic.spans import arc_spans
from gravflow.methods.dynamic.system import System
from gravflow.methods.fit import NoiseCurves
from gravflow.methods.method import Accumulated, Task
from gravflow.methods.tracking import (
    POSITION_PROCESSES,
    RANGED_POSITION_PROCESSES,
    RATE_PROCESSES,
    Channel,
    ForceError,
    white_level,
)
from gravflow.preprocess.cleaning import SMOOTH_ORBIT
from gravflow.preprocess.velocities import are_measured
from gravflow.records import Record
from gravflow.series import Flag, Series, sampling

_LEAST_WHITE = {"position": 1e-7, "velocity": 1e-10, "range_rate": 1e-10}  # m and m/s, rounding
_SMOOTH_ORBIT_ERROR = {Process(1, 600): 0.02}  # m, assumed: a reduced-dynamic orbit does not show its own errors


class _Details(Record):
    noise: dict[str, float]  # white
    wander: dict[str, float]  # coloured
    position_noise: float
    source: str
    arc_parameter_count: int
    iterations: int
    low_pass: float
    noise_model: NoiseSummary


def _names(observable: Observable) -> list[str]:
    label = observable.label
    return [label] if observable.name == "range_rate" else [f"{label}_{direction}" for direction in DIRECTIONS]


def _channels(arcs: list[Observable], has_links: bool, options: DynamicOptions) -> list[Channel]:
    """Of one observable, from its parts in all the day's arcs."""
    kind, names, step = arcs[0].name, _names(arcs[0]), float(np.median([sampling(arc.time) for arc in arcs]))
    if (given := getattr(options.noise, kind)) is not None:
        sizes = np.broadcast_to(given, len(names))
        return [Channel.given(name, step, float(size), {}) for name, size in zip(names, sizes, strict=True)]
    white = [white_level([arc.reduced[:, row] for arc in arcs], _LEAST_WHITE[kind]) for row in range(len(names))]
    if has_links and kind == "position" and max(white) < SMOOTH_ORBIT:  # it would overrule the ranging
        return [Channel.assumed(name, step, SMOOTH_ORBIT, _SMOOTH_ORBIT_ERROR) for name in names]
    if options.direction_weights == "equal":
        names, white = [arcs[0].label] * len(names), [float(np.mean(white))] * len(names)
    if kind == "range_rate":
        return [range_rate_channel(names[0], step, white[0])]
    of_positions = RANGED_POSITION_PROCESSES if has_links else POSITION_PROCESSES
    processes = of_positions if kind == "position" else RATE_PROCESSES
    return [Channel.estimated(name, step, size, processes) for name, size in zip(names, white, strict=True)]


def _screened(observed: Observed, system: System, noise: ArcNoise, weights: ArcWeights, threshold: float) -> list[Mask]:
    """Each observable's outliers. The orbits' flags gain them, and the jumps and burns."""
    outliers = []
    by_name = {flown.name: flown for flown in observed.satellites}
    for satellite, states in zip(system.satellites, noise.orbit_states, strict=True):
        screening.mark_events(by_name[satellite.owner].observed, system.time, weights, states, threshold)
    for number, (each, states) in enumerate(zip(system.observables, noise.tracking_states, strict=True)):
        white = list(states[-each.reduced.shape[1] :])
        outliers.append(found := screening.outliers(weights, white, threshold)[system.epochs[number]])
        if each.name == "position":
            flown = by_name[each.owner]
            screening.mark_events(flown.observed, system.time, weights, states, threshold)
            for orbit in (flown.observed, flown.day.orbit):
                orbit.mark(np.isin(orbit.time, each.time[found]), Flag.REJECTED | Flag.OUTLIER)
    return outliers


def _shown(
    system: System, channels: list[list[Channel]], weights: ArcWeights, levels: Variances, signal: float
) -> list[NoiseCurves]:
    curves = []
    for own, rows in zip(channels, system.rows, strict=True):
        step = own[0].step
        density = np.column_stack([channel.density(levels, screening.shown_frequencies(step)) for channel in own])
        curves.append(
            screening.shown_noise(weights, system.time, list(range(rows.start, rows.stop)), signal, density, step)
        )
    return curves


def _signal(observed: Observed, max_degree: int) -> float:
    """Its highest frequency, which the sampling must resolve."""
    signal = max(signal_frequency(max_degree, flown.day.position) for flown in observed.satellites)
    steps = [flown.observed.step for flown in observed.satellites]
    steps += [link.range_rates.step for link in observed.links if len(link.range_rates) > 1]
    check_sampling(min(steps), signal, max_degree)
    return signal


def _groups(system: System, channels: list[list[Channel]], cutoff: float, in_bands: bool) -> list[ObservationGroup]:
    """Return a group for the positions of all satellites, one for their velocities, and those of each link."""
    # Above 5 mHz a pair's positions have 1e-5 of its range rates' weight, at six times the cost.
    of_orbits = min(cutoff, PAPER_CUTOFF) if system.slow else cutoff
    groups: dict[str, ObservationGroup] = {}
    for observable, rows, (channel, *_) in zip(system.observables, system.rows, channels, strict=True):
        if observable.name == "range_rate":
            groups |= {band.name: band for band in link_groups(observable.label, rows.start, cutoff, in_bands)}
            continue
        if channel.is_assumed:
            group = ObservationGroup(f"smooth_{observable.name}", [], of_orbits, is_assumed=True)
        else:
            group = ObservationGroup(observable.name, [], of_orbits)
        groups.setdefault(group.name, group).rows.extend(range(rows.start, rows.stop))
    return list(groups.values())


def _has_velocities(orbit: Series, choice: str) -> bool:
    return orbit.values.shape[1] == 6 and (choice == "always" or (choice == "auto" and are_measured(orbit)))


def accumulate(
    observed: Observed, options: DynamicOptions, task: Task, normals: FileNormals
) -> Accumulated[DynamicArc]:
    field = normals.approximate
    signal = _signal(observed, field.max_degree)
    cutoff = cutoff_frequency(task.low_pass, signal)
    velocities = {flown.name: _has_velocities(flown.observed, options.velocities) for flown in observed.satellites}
    if not (spans := arc_spans(observed, options.arc_length)):
        return Accumulated()
    systems, iterations = zip(*(set_up(span, task.prior, cutoff, velocities, options) for span in spans), strict=True)

    by_label = defaultdict(list)
    for observable in (observable for system in systems for observable in system.observables):
        by_label[observable.label].append(observable)
    channels = {label: _channels(parts, observed.dataset_has_links, options) for label, parts in by_label.items()}
    empirical = options.empirical
    is_given = empirical.sigma is not None
    force_error = ForceError(empirical.correlation_time, empirical.interval, is_given, is_shared=not is_given)
    in_arcs = [[channels[observable.label] for observable in system.observables] for system in systems]
    noises = [arc_noise(system, own, force_error) for system, own in zip(systems, in_arcs, strict=True)]
    equations = [
        system.equations(_groups(system, own, cutoff, normals.keeps_groups), field)
        for system, own in zip(systems, in_arcs, strict=True)
    ]
    structure = StateSpaceNoise([noise.model for noise in noises])
    day = driver.estimate(equations, structure, normals, task.noise_tolerance, task.first_pass)

    arcs = [
        DynamicArc(
            time=system.observables[0].time,
            observables=system.observables,
            satellites=system.satellites,
            slow=system.slow,
            processes=[list(each[0].coloured) for each in own],
            force_error=force_error,
            variances=weights.filter.variances,
            outliers=_screened(observed, system, noise, weights, task.outlier_sigma),
            shown=_shown(system, own, weights, day.variances, signal),
        )
        for system, own, noise, weights in zip(systems, in_arcs, noises, structure.arcs, strict=True)
    ]
    sizes = {
        name: channel.sizes(day.variances)
        for label, own in channels.items()
        for name, channel in zip(_names(by_label[label][0]), own, strict=True)
    }
    first_positions = systems[0].observables[0]
    details = _Details(
        noise={name: white for name, (white, _) in sizes.items()},
        wander={name: coloured for name, (_, coloured) in sizes.items()},
        position_noise=max(sizes[name][0] for name in _names(first_positions)),
        source="positions and velocities" if velocities[first_positions.owner] else "positions",
        arc_parameter_count=day.arc_parameters,
        iterations=max(iterations),
        low_pass=cutoff,
        noise_model=day.summary,
    )
    return Accumulated(
        arcs, sum(int((~found).sum()) for arc in arcs for found in arc.outliers), details, day.summary.notes
    )
