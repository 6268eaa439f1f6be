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
from gravflow.methods.ancillary import ObservedDay
from gravflow.methods.bands import PAPER_CUTOFF, check_sampling, cutoff_frequency, signal_frequency
from gravflow.methods.dynamic.arcs import set_up
from gravflow.methods.dynamic.noise import DIRECTIONS, ArcNoise, arc_noise
from gravflow.methods.dynamic.observables import Observable
from gravflow.methods.dynamic.post_fit import DynamicArc
from gravflow.methods.dynamic.range_noise import link_groups, range_rate_channel
from gravflow.methods.dynamic.spans import arc_spans
from gravflow.methods.dynamic.system import ArcSystem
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


class _DynamicDetails(Record):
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
    """Return the noise of each component of one observable, from its parts in all the day's arcs."""
    kind = arcs[0].name
    names = _names(arcs[0])
    step = float(np.median([sampling(arc.time) for arc in arcs]))
    stated = getattr(options.noise, kind)
    if stated is not None:
        sizes = np.broadcast_to(stated, len(names))
        return [Channel.given(name, step, float(size), {}) for name, size in zip(names, sizes, strict=True)]
    white = [white_level([arc.reduced[:, row] for arc in arcs], _LEAST_WHITE[kind]) for row in range(len(names))]
    if has_links and kind == "position" and max(white) < SMOOTH_ORBIT:  # it would overrule the ranging
        return [Channel.assumed(name, step, SMOOTH_ORBIT, _SMOOTH_ORBIT_ERROR) for name in names]
    if options.direction_weights == "equal":
        white = [float(np.mean(white))] * len(names)
        names = [arcs[0].label] * len(names)
    if kind == "range_rate":
        return [range_rate_channel(names[0], step, white[0])]
    of_positions = RANGED_POSITION_PROCESSES if has_links else POSITION_PROCESSES
    processes = of_positions if kind == "position" else RATE_PROCESSES
    return [Channel.estimated(name, step, size, processes) for name, size in zip(names, white, strict=True)]


def _screened(
    observed: ObservedDay, system: ArcSystem, noise: ArcNoise, weights: ArcWeights, threshold: float
) -> list[Mask]:
    """Return each observable's outliers. The orbits' flags gain them, and the jumps and burns."""
    outliers = []
    by_name = {satellite_day.name: satellite_day for satellite_day in observed.satellites}
    for satellite, states in zip(system.satellites, noise.orbit_states, strict=True):
        screening.mark_events(by_name[satellite.owner].observed, system.time, weights, states, threshold)
    for number, (observable, states) in enumerate(zip(system.observables, noise.tracking_states, strict=True)):
        white = list(states[-observable.reduced.shape[1] :])
        is_outlier = screening.outliers(weights, white, threshold)[system.epochs[number]]
        outliers.append(is_outlier)
        if observable.name == "position":
            satellite_day = by_name[observable.owner]
            screening.mark_events(satellite_day.observed, system.time, weights, states, threshold)
            for orbit in (satellite_day.observed, satellite_day.day.orbit):
                orbit.mark(np.isin(orbit.time, observable.time[is_outlier]), Flag.REJECTED | Flag.OUTLIER)
    return outliers


def _shown(
    system: ArcSystem, channels: list[list[Channel]], weights: ArcWeights, levels: Variances, signal: float
) -> list[NoiseCurves]:
    """Return each observable's noise, as the report shows it."""
    curves = []
    for of_observable, rows in zip(channels, system.rows, strict=True):
        step = of_observable[0].step
        density = np.column_stack(
            [channel.density(levels, screening.shown_frequencies(step)) for channel in of_observable]
        )
        curves.append(
            screening.shown_noise(weights, system.time, list(range(rows.start, rows.stop)), signal, density, step)
        )
    return curves


def _signal(observed: ObservedDay, max_degree: int) -> float:
    """Return the signal's highest frequency, once it is checked that the sampling resolves it."""
    signal = max(signal_frequency(max_degree, satellite.day.position) for satellite in observed.satellites)
    steps = [satellite.observed.step for satellite in observed.satellites]
    steps += [link.range_rates.step for link in observed.links if len(link.range_rates) > 1]
    check_sampling(min(steps), signal, max_degree)
    return signal


def _groups(system: ArcSystem, channels: list[list[Channel]], cutoff: float, in_bands: bool) -> list[ObservationGroup]:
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
    observed: ObservedDay, options: DynamicOptions, task: Task, normals: FileNormals
) -> Accumulated[DynamicArc]:
    """Add a day's equations to `normals`, with its noise estimated and each arc's own parameters eliminated."""
    field = normals.approximate
    signal = _signal(observed, field.max_degree)
    cutoff = cutoff_frequency(task.low_pass, signal)
    velocities = {
        satellite.name: _has_velocities(satellite.observed, options.velocities) for satellite in observed.satellites
    }
    spans = arc_spans(observed, options.arc_length)
    if not spans:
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
    noises = [
        arc_noise(system, arc_channels, force_error) for system, arc_channels in zip(systems, in_arcs, strict=True)
    ]
    equations = [
        system.equations(_groups(system, arc_channels, cutoff, normals.keeps_groups), field)
        for system, arc_channels in zip(systems, in_arcs, strict=True)
    ]
    structure = StateSpaceNoise([noise.model for noise in noises])
    day = driver.estimate(equations, structure, normals, task.noise_tolerance, task.first_pass)

    arcs = [
        DynamicArc(
            time=system.observables[0].time,
            observables=system.observables,
            satellites=system.satellites,
            slow=system.slow,
            processes=[list(of_observable[0].coloured) for of_observable in arc_channels],
            force_error=force_error,
            variances=weights.filter.variances,
            outliers=_screened(observed, system, noise, weights, task.outlier_sigma),
            shown=_shown(system, arc_channels, weights, day.variances, signal),
        )
        for system, arc_channels, noise, weights in zip(systems, in_arcs, noises, structure.arcs, strict=True)
    ]
    sizes = {
        name: channel.sizes(day.variances)
        for label, of_label in channels.items()
        for name, channel in zip(_names(by_label[label][0]), of_label, strict=True)
    }
    first_positions = systems[0].observables[0]
    details = _DynamicDetails(
        noise={name: white for name, (white, _) in sizes.items()},
        wander={name: coloured for name, (_, coloured) in sizes.items()},
        position_noise=max(sizes[name][0] for name in _names(first_positions)),
        source="positions and velocities" if velocities[first_positions.owner] else "positions",
        arc_parameter_count=day.arc_parameters,
        iterations=max(iterations),
        low_pass=cutoff,
        noise_model=day.summary,
    )
    used = sum(int((~is_outlier).sum()) for arc in arcs for is_outlier in arc.outliers)
    return Accumulated(arcs, used, details, day.summary.notes)
