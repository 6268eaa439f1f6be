"""From a week's normal points to one fit of all spheres, with common stations and Earth orientation."""

from dataclasses import dataclass, replace

import numpy as np

from gravflow.arrays import Floats, Integers, Mask, Vectors
from gravflow.config.datasets import SlrOptions
from gravflow.config.sphere import Sphere
from gravflow.errors import GravflowError
from gravflow.estimation.equations import Partials
from gravflow.estimation.linear_model import LinearModel
from gravflow.estimation.parameters import Name
from gravflow.formats.centre_of_mass import StationOffset
from gravflow.formats.laser_points import Points
from gravflow.methods.slr import adjustment, equations, field_errors, noise, selection
from gravflow.methods.slr.convergence import Linearised, Models, NoOrbitError, converged
from gravflow.methods.slr.field_errors import FieldErrors
from gravflow.methods.slr.offsets import centre_of_mass
from gravflow.methods.slr.parameters import is_beyond_classical, is_of_strategy_a
from gravflow.methods.slr.ranges import Ranges
from gravflow.methods.slr.selection import reject
from gravflow.methods.slr.starting import starting_state
from gravflow.methods.slr.week import Week
from gravflow.series import Series

LEAST_POINTS = 30  # to a satellite in a week
_WAVELENGTHS = 0.3e-6, 1.7e-6  # m, the wavelengths that the troposphere model holds for
_REMEDY = "Check the stations and the starting orbits, or `exclude` this week."


@dataclass(frozen=True)
class ObservedWeek:
    """What the user's files give of a week."""

    points: Points
    excluded: Mask
    spheres: list[Sphere]
    orbits: dict[str, list[Series]]  # by sphere, to start from
    offset_tables: dict[str, list[StationOffset]]


@dataclass(frozen=True)
class FittedWeek:
    """The joint fit of a week's spheres."""

    week: Week
    spheres: dict[str, Linearised]
    field_errors: FieldErrors
    core: dict[int, Vectors]  # the stations that define the datum
    components: dict[str, float]  # the square root of each estimated variance
    free_parameters: int  # those whose bounds are too loose to count as observations


def _orbits(
    observed: ObservedWeek, ranges: Ranges, status: Integers, models: Models, notes: list[str]
) -> dict[str, Linearised]:
    """Return each sphere's ranges about its fitted orbit.

    `ranges` are those of the points not yet rejected. A sphere that fails does not hold up the others.
    """
    usable = status == 0
    orbits = {}
    failures = []
    for sphere in observed.spheres:
        of_sphere = usable & (observed.points["satellite"] == sphere.ilrs_id)
        if not of_sphere.any():
            continue
        start = starting_state(observed.orbits.get(sphere.name, []), observed.points["time"][of_sphere].min())
        cause = "it has too few points" if start else "it has no starting orbit"
        if start and of_sphere.sum() >= LEAST_POINTS:
            try:
                orbits[sphere.name] = converged(sphere, start, ranges[of_sphere[usable]], models)
                continue
            except NoOrbitError as error:
                cause = str(error)
                failures.append(cause)
        notes.append(f"{sphere.name} is left out: {cause}")
        reject(status, of_sphere, "no_orbit")
    if failures and not orbits:
        raise GravflowError(f"{failures[0]}.\n{_REMEDY}")
    for name, fit in orbits.items():
        regime = fit.orbit.force.regime
        known = models.field.max_degree
        felt = regime.degree
        if known < felt and regime.is_low:
            notes.append(f"the prior stops at degree {known}, but {name} feels the field to {felt}: use a fuller one")
    return orbits


def _of_orbits(orbits: dict[str, Linearised], sphere: Integers, errors: FieldErrors) -> list[Partials]:
    """Return the partial derivatives of all points by each orbit's own parameters, and by the field's."""
    by_first_name: dict[Name, Partials] = {}
    for number, fit in enumerate(orbits.values()):
        of_field = errors.parameters(fit.orbit.arc, fit.ranges.ground.time, fit.line_gcrf)
        for partials in [*fit.parameters, *of_field]:
            group = partials.parameters
            whole = by_first_name.setdefault(group.names[0], Partials(group, np.zeros((len(sphere), 1, len(group)))))
            whole.values[sphere == number] = partials.values
    return list(by_first_name.values())


def _gathered(parts: list[Floats], sphere: Integers) -> Floats:
    """Return the spheres' arrays, whose first axis is their points, as one in the order of all points."""
    return np.concatenate(parts)[np.argsort(np.argsort(sphere, kind="stable"))]


@dataclass(frozen=True)
class _Joint:
    """The points of the spheres that have an orbit."""

    orbits: dict[str, Linearised]
    sphere: Integers  # which of them
    ranges: Ranges
    trusted: Mask
    biased: set[int]

    def _model(self, errors: FieldErrors, line_gcrf: Vectors) -> LinearModel:
        """Return the model of all points, with the parameters of both strategies."""
        partials = _of_orbits(self.orbits, self.sphere, errors)
        partials += adjustment.ground_parameters(self.ranges, line_gcrf, self.trusted, self.biased)
        partials += adjustment.bias_parameters(self.ranges.points["station"], self.sphere, list(self.orbits))
        return LinearModel.of(partials)

    def _tracking(self) -> noise.Tracking:
        codes = self.ranges.points["station"]
        passes = noise.passes(self.ranges.ground.time, codes, self.sphere)
        per_pass_error = _gathered([fit.per_pass_error.T for fit in self.orbits.values()], self.sphere).T
        return noise.Tracking(codes, self.sphere, list(self.orbits), passes, per_pass_error)

    def fit(
        self, errors: FieldErrors, options: SlrOptions, tolerance: float, status: Integers, notes: list[str]
    ) -> FittedWeek:
        """Screen the points and estimate their noise.

        That is always done under strategy (b), and with the prior's errors as parameters, so that the points and their
        weights depend on neither.
        """
        fits = self.orbits.values()
        line = _gathered([fit.line_gcrf for fit in fits], self.sphere)
        reduced = _gathered([fit.reduced for fit in fits], self.sphere)
        sine_of_elevation = _gathered([fit.sine_of_elevation for fit in fits], self.sphere)
        reject(status, sine_of_elevation < np.sin(np.radians(options.elevation_cutoff_deg)), "low_elevation")
        is_above_cutoff = status == 0
        if is_above_cutoff.sum() < LEAST_POINTS:
            raise GravflowError("too few points lie above the cutoff.\nLower `elevation_cutoff_deg`.")
        whole = self._model(errors, line)
        model = whole.without(is_of_strategy_a)[is_above_cutoff]
        values, residuals = adjustment.robust_fit(model, reduced[is_above_cutoff])
        may_be_core = is_above_cutoff & (self.trusted | ~self.trusted.any())
        core = adjustment.core_stations(model, values, self.ranges, may_be_core)
        model = replace(model, conditions=adjustment.no_net_rotation(model, core))

        tracking = self._tracking()
        screened = equations.screen(
            model,
            reduced[is_above_cutoff],
            residuals,
            tracking[is_above_cutoff],
            errors.prior,
            options.outlier_sigma,
            tolerance,
        )
        notes += screened.summary.notes
        is_outlier = is_above_cutoff.copy()
        is_outlier[is_above_cutoff] = ~screened.accepted
        reject(status, is_outlier, "outlier")
        used = status == 0
        known_noise = tracking[used].known_noise(screened.variances)
        is_classical = options.parameter_set == "classical"
        if is_classical:
            known_noise = known_noise.levelled()
            model = model.without(is_beyond_classical)
            notes.append("the classical parameters go with equal weights, so the formal errors are too small")
        whole = replace(whole[used], conditions=adjustment.no_net_rotation(whole, core))
        week = Week(
            time=self.ranges.ground.time[used],
            station=tracking.station[used],
            satellite=self.sphere[used],
            names=list(self.orbits),
            line_gcrf=line[used],
            reduced=reduced[used],
            sigma=known_noise.sigma,
            passes=known_noise.passes,
            pass_errors=known_noise.pass_errors,
            system=whole.with_variances(screened.variances),
            arcs=[fit.orbit.arc for fit in fits],
            is_classical=is_classical,
        )
        sizes = {
            component.name: variance**0.5
            for component, variance in screened.variances.items()
            if not component.is_given
        }
        free_parameters = sum(len(group) for group in model.groups if not group.component)
        return FittedWeek(week, self.orbits, errors, core, sizes, free_parameters)


def fit_week(
    observed: ObservedWeek, models: Models, options: SlrOptions, max_degree: int, tolerance: float, notes: list[str]
) -> tuple[FittedWeek | None, Integers]:
    """Return the week's fit, or None if no sphere has an orbit; and what became of each point, by `selection.FATES`."""
    points = observed.points
    status = np.zeros(len(observed.points), np.int8)
    reject(status, observed.excluded | np.isin(points["station"], options.exclude_stations), "excluded")
    biased = selection.follow(models.network.instructions, points, observed.spheres, status, notes)
    biased |= set(points["station"].tolist() if options.range_biases == "all" else options.range_biases)
    sites = models.network.sites(points, notes)
    reject(status, np.isnan(sites.position[:, 0]), "no_coordinates")
    is_light = (points["wavelength"] > _WAVELENGTHS[0]) & (points["wavelength"] < _WAVELENGTHS[1])
    has_weather = np.isfinite(points["pressure"]) & is_light
    reject(status, ~has_weather & ~points["troposphere_applied"], "no_weather")
    usable = status == 0
    if not usable.any():
        return None, status
    offsets = centre_of_mass(points[usable], observed.spheres, observed.offset_tables, notes)
    ranges = Ranges.of(points[usable], sites[usable], offsets, models.orientation, models.forces.applied)
    orbits = _orbits(observed, ranges, status, models, notes)
    if not orbits:
        return None, status

    kept = status == 0
    ilrs_ids = [fit.orbit.force.sphere.ilrs_id for fit in orbits.values()]
    sphere = (points["satellite"][kept, None] == ilrs_ids).argmax(axis=1)
    has_low_orbit = any(fit.orbit.force.regime.is_low for fit in orbits.values())
    degree = max(max_degree, field_errors.DEGREES[has_low_orbit])
    joint = _Joint(orbits, sphere, ranges[kept[usable]], sites.trusted[kept], biased)
    kept_status = status[kept]
    errors = FieldErrors(models.field, degree, joint.ranges.ground.time)
    fitted = joint.fit(errors, options, tolerance, kept_status, notes)
    status[kept] = kept_status
    return fitted, status
