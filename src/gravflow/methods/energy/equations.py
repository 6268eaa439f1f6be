"""A day's energy observations, cut into arcs and accumulated into normal equations."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.fft import dct

from gravflow.arrays import Floats, Vectors, dot, norm, runs, seconds, unit
from gravflow.config.datasets import EnergyOptions
from gravflow.estimation import driver
from gravflow.estimation.accumulation import FileNormals
from gravflow.estimation.equations import ObservationGroup, Variances
from gravflow.estimation.noise_model import NoiseModel
from gravflow.estimation.normals import Recovery
from gravflow.estimation.reml import NoiseSummary
from gravflow.estimation.state_space_noise import ArcWeights, StateSpaceNoise
from gravflow.harmonics.evaluate import potential
from gravflow.harmonics.field import GravityField
from gravflow.interpolation import interpolate
from gravflow.methods import screening
from gravflow.methods.ancillary import ObservedDay, SatelliteDay, derived_velocities
from gravflow.methods.antenna import OFFSET_NAMES, OFFSET_SIGMA
from gravflow.methods.bands import check_sampling, cut_evenly, cutoff_frequency, signal_frequency
from gravflow.methods.energy.balance import antenna_partials, known_energy, reduced_energy, work
from gravflow.methods.energy.design import POINTS, EnergyDesign
from gravflow.methods.energy.noise import DayEnergyNoise, UnweightedNoise
from gravflow.methods.energy.offset import RadialOffset
from gravflow.methods.energy.post_fit import DeferredArc, EnergyArc
from gravflow.methods.method import Accumulated, Task
from gravflow.methods.tracking import epoch_shapes, geometry_steps, sample_shapes, white_level
from gravflow.records import Record
from gravflow.series import Flag

SHORTEST_ARC = 600.0  # s
_CLEAR_RATIO = 1.5  # ratio of two noise densities that chance does not give
_QUIET_VELOCITY = 1e-6  # m/s; no positions are better than such velocities
_DERIVATIVE_POINTS = 5  # of the local polynomials that give the acceleration, which enters only a small correction
_UNWEIGHTED = "`unweighted` takes the energy's noise as white, so the formal errors are not the true ones"


class _EnergyDetails(Record):
    noise: dict[str, float]
    position_noise: float
    source: str
    is_unweighted: bool | None
    low_pass: float
    noise_model: NoiseSummary


class _ArcEnergy:
    """The energy over the mean speed; or, from positions alone, the time integral of that."""

    def __init__(self, day: "_DayEnergy", rows: slice, from_positions: bool) -> None:
        ancillary = day.satellite.day
        self.day = day
        self.rows = rows
        self.orbit = ancillary.orbit[rows]
        self.position = ancillary.position[rows]
        self.t = seconds(self.orbit.time)
        self.present = self.orbit.measured
        partials = day.partials[rows] - day.partials[rows][:1]
        kept = np.flatnonzero(partials.any(axis=0))
        self.design = EnergyDesign(
            t=self.t,
            position=self.position,
            speed=day.speed,
            from_positions=from_positions,
            drift=day.options.drift,
            names=[day.names[index] for index in kept],
            sigma=day.sigma[kept].tolist(),
            partials=partials[:, kept],
        )
        is_derived = from_positions or day.options.velocities == "never"
        velocity = (day.derived_velocity if is_derived else ancillary.velocity)[rows]
        self.energy = reduced_energy(velocity, day.known[rows])
        self.energy -= np.median(self.energy)
        self.reduced = self.design.observed(self.energy[:, None])[..., 0]
        if from_positions:
            self.reduced += self._lost_in_differentiating(velocity)[:, None] / day.speed
            observed = self.orbit[self.present]
            along_track = unit(velocity)[self.present, None]
            self.shapes = epoch_shapes(observed, along_track)
            self.steps = geometry_steps(observed, along_track)
        else:
            self.shapes = sample_shapes(self.orbit[self.present], 1)
            self.steps = np.zeros(0)

    def _lost_in_differentiating(self, velocity: Vectors) -> Floats:
        """Return ∫ v · d(rest) by parts, for the rest of the positions that the integrated velocities leave."""
        integrate = self.design.integrate
        rest = self.position - self.position[0] - integrate(velocity)
        acceleration = interpolate(self.t, velocity, self.t, _DERIVATIVE_POINTS, derivative=True)
        return dot(velocity, rest) - integrate(dot(acceleration, rest))

    def noise_model(self, noise: DayEnergyNoise | UnweightedNoise) -> NoiseModel:
        return noise.model(self.t, self.present, self.shapes, self.steps, *self.force_error)

    @property
    def force_error(self) -> tuple[Floats, Floats]:
        """The assumed size of the force's error at each epoch, and where an accelerometer measures."""
        fusion = self.day.satellite.fusion
        stated = self.day.options.noise.acceleration
        size = fusion.noise[self.rows] if stated is None else np.full(len(self.t), stated)
        return size, fusion.measured[self.rows]

    def stored(
        self,
        field: GravityField,
        noise: DayEnergyNoise | UnweightedNoise,
        weights: ArcWeights,
        recovery: Recovery | None,
        levels: Variances,
    ) -> EnergyArc:
        """Return what the post-fit residuals need. The orbit's flags gain the outliers, jumps and burns.

        Without a `recovery`, the accumulation is deferred, and the arc keeps its equations.
        """
        day = self.day
        state_count = weights.filter.variances.shape[1]
        threshold = self.day.task.outlier_sigma
        screening.mark_events(self.orbit, self.orbit.time, weights, range(state_count), threshold)
        self.orbit.mark(screening.outliers(weights, [state_count - 1], threshold), Flag.REJECTED | Flag.OUTLIER)
        used = self.orbit.measured
        time = self.orbit.time[used]
        position = self.position[used]
        density = day.speed**2 * noise.density(levels, screening.shown_frequencies(day.step), *self.force_error)
        deferred = None
        if recovery:
            recovery = recovery[len(recovery.value) - len(self.design.names) :]
        else:
            deferred = DeferredArc(self.design, self.reduced, weights.filter.model, weights.filter.variances)
        return EnergyArc(
            time=time,
            position=position,
            energy=self.energy[used],
            high_degrees=day.satellite.day.prior_potential[self.rows][used] - potential(field, position),
            drift=day.options.drift,
            parameters=self.design.names,
            partials=self.design.partials[used].T,
            recovery=recovery,
            deferred=deferred,
            rejected=int(self.orbit.has(Flag.REJECTED).sum()) + day.satellite.rejected_within("orbit", time),
            shown=screening.shown_noise(weights, self.orbit.time, [0], day.signal, density[:, None], day.step),
            offset=RadialOffset.of(day.satellite, self.rows, day.derived_velocity, day.task.prior),
        )


class _DayEnergy:
    """What a day's arcs have in common."""

    def __init__(self, satellite: SatelliteDay, max_degree: int, options: EnergyOptions, task: Task) -> None:
        day = satellite.day
        self.satellite = satellite
        self.options = options
        self.task = task
        self.step = day.orbit.step
        self.speed = float(np.median(norm(day.velocity)))
        self.signal = signal_frequency(max_degree, day.position)
        check_sampling(self.step, self.signal, max_degree)
        self.cutoff = min(cutoff_frequency(task.low_pass, self.signal), 0.5 / self.step)
        self.known = known_energy(day, day.to_itrf(satellite.fusion.acceleration_body))
        self.names, self.partials, self.sigma = self._parameters()

    def _parameters(self) -> tuple[list[str], Floats, Floats]:
        """Return the names, partial derivatives and assumed sizes of the force's and the antenna's parameters."""
        day = self.satellite.day
        # Their constraints mean nothing without a noise model. The paper takes the calibrated force as it is.
        forces = [] if self.options.unweighted else self.satellite.fusion.parameters
        velocity_body = day.to_body(day.velocity)
        columns = [work(day, dot(parameter.acceleration_body, velocity_body)) for parameter in forces]
        names = [parameter.name for parameter in forces]
        sigma = [parameter.sigma for parameter in forces]
        if self.satellite.estimate_antenna_offset:
            columns += list(antenna_partials(day, self.task.prior).T)
            names = names + OFFSET_NAMES
            sigma = sigma + [OFFSET_SIGMA] * 3
        return names, np.reshape(columns, (len(sigma), len(self.known))).T, np.array(sigma)

    @cached_property
    def derived_velocity(self) -> Vectors:
        day = self.satellite.day
        return derived_velocities(day.orbit) if day.orbit.values.shape[1] == 6 else day.velocity

    def arcs(self) -> list[_ArcEnergy]:
        """Return the day's arcs. They use the velocities, unless the positions alone are clearly better."""
        orbit = self.satellite.day.orbit
        choice = self.options.velocities
        t = seconds(orbit.time)
        fewest_epochs = max(SHORTEST_ARC / self.step, 2 / (self.cutoff * self.step), 2 * POINTS)
        pieces = [part for run in runs(orbit.has(Flag.NEW_ARC)) for part in cut_evenly(t, run, self.options.arc_length)]
        pieces = [piece for piece in pieces if orbit.measured[piece].sum() >= fewest_epochs]
        if self.options.unweighted:  # the energy itself is the observation, even if positions have to be differentiated
            return [_ArcEnergy(self, piece, False) for piece in pieces]
        from_positions = orbit.values.shape[1] == 3 or choice == "never"
        arcs = [_ArcEnergy(self, piece, from_positions) for piece in pieces]
        if arcs and not from_positions and choice == "auto" and white_level(_observations(arcs), 0) > _QUIET_VELOCITY:
            position_arcs = [_ArcEnergy(self, piece, True) for piece in pieces]
            if _CLEAR_RATIO * self._roughness(position_arcs) < self._roughness(arcs):
                return position_arcs
        return arcs

    def _roughness(self, arcs: list[_ArcEnergy]) -> float:
        """Return the energy's usual power density just above the signal's band, where the prior's error has no part."""
        lowest = min(2 * self.signal * self.step, 0.5)  # as a share of the Nyquist frequency
        densities = []
        for arc in arcs:
            count = len(arc.t)
            spectrum = dct(np.hanning(count) * arc.energy, norm="ortho")
            densities.append(spectrum[int(lowest * count) : int(2 * lowest * count)] ** 2)
        return float(np.median(np.concatenate(densities)))


def _observations(arcs: list[_ArcEnergy]) -> list[Floats]:
    return [arc.reduced[arc.present, 0] for arc in arcs]


def accumulate(
    observed: ObservedDay, options: EnergyOptions, task: Task, normals: FileNormals
) -> Accumulated[EnergyArc]:
    """Add a day's equations to `normals`, with its noise estimated and each arc's own parameters eliminated."""
    (satellite,) = observed.satellites
    field = normals.approximate
    day = _DayEnergy(satellite, field.max_degree, options, task)
    arcs = day.arcs()
    if not arcs:
        return Accumulated()
    radius = float(np.median(norm(satellite.day.position)))
    rate = day.speed / radius if arcs[0].design.from_positions else None
    noise: DayEnergyNoise | UnweightedNoise
    if options.unweighted:
        noise = UnweightedNoise.of(day.step, day.speed)
    else:
        noise = DayEnergyNoise.of(_observations(arcs), day.step, rate, day.speed, options.noise)
    structure = StateSpaceNoise([arc.noise_model(noise) for arc in arcs])
    groups = [ObservationGroup("energy", [0], day.cutoff)]
    equations = [arc.design.equations(arc.reduced, groups, field) for arc in arcs]
    estimate = driver.estimate(equations, structure, normals, task.noise_tolerance, task.first_pass)
    recoveries: Sequence[Recovery | None] = estimate.recoveries or [None] * len(arcs)
    fits = [
        arc.stored(field, noise, weights, recovery, estimate.variances)
        for arc, weights, recovery in zip(arcs, structure.arcs, recoveries, strict=True)
    ]
    levels = noise.record(estimate.variances, day.speed)
    gravity = day.speed**2 / radius
    details = _EnergyDetails(
        noise=levels,
        position_noise=levels["position"] if rate else levels["white"] / gravity,
        source="positions" if rate else "velocities",
        is_unweighted=options.unweighted or None,
        low_pass=day.cutoff,
        noise_model=estimate.summary,
    )
    notes = [_UNWEIGHTED] if options.unweighted else estimate.summary.notes
    return Accumulated(fits, sum(len(fit.time) for fit in fits), details, notes)
