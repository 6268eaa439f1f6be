"""Daily fields and daily parameters in a solution, against adjustments of all observations at once."""

import numpy as np
import pyshtools
import pytest
from equations_support import Group, day_file, packed, solve_settings

from gravflow.arrays import rms
from gravflow.constants import KAULA
from gravflow.dayfiles.normals import NormalsFile
from gravflow.estimation import solver, tiles, triangle
from gravflow.estimation.accumulation import FileNormals
from gravflow.estimation.departure_rows import DepartingDay
from gravflow.estimation.departures import DepartureSizes
from gravflow.estimation.equations import ObservationGroup
from gravflow.estimation.parameters import Lifetime, Name, ParameterGroup, daily_component
from gravflow.estimation.reduction import Equations
from gravflow.estimation.scratch import Scratch
from gravflow.formats.models import read_model
from gravflow.harmonics.field import degree_and_order
from gravflow.solution import departures, outputs
from gravflow.solution.period_mean import mean_parts
from gravflow.solution.restacking import interval_variances, stacked
from gravflow.solution.stack import departing, load_all, parts_of
from gravflow.stages.settings import StackSettings
from gravflow.stages.solve import estimate, solve
from gravflow.stages.stack import stack

PRIOR = read_model("EGM2008", 4)
DEGREES = degree_and_order(np.arange(4, 25))[0]
DAILY = DEGREES <= 3
SCALE = Name("satellite", "scale", span="2019-11")
SCALE_SIGMA, BIAS_SIGMA, BIASES = 0.05, 1.0, 3
FIELD_SHARE, SCALE_CHANGE, BIAS_CHANGE = 1e-4, 0.02, 0.3  # the true departures


@pytest.fixture
def several_tiles_and_strips(monkeypatch):
    monkeypatch.setattr(tiles, "TILE", 11)
    monkeypatch.setattr(triangle, "_BLOCK", 200)


class Days:
    """Each day's unknowns are 21 coefficients, the month's scale, and three biases of its own."""

    def __init__(self, folder, count, seed=0, dataset="pair", scale=0.03, start="2019-11-01"):
        rng = np.random.default_rng(seed)
        self.truth = 1e-9 * np.random.default_rng(0).normal(size=21)
        self.paths = []
        self.groups = []
        self.scales = []
        self.fields = []
        for number in range(count):
            day = str(np.datetime64(start) + number)
            monthly = SCALE._replace(span=day[:7])
            field = self.truth + DAILY * FIELD_SHARE * KAULA / DEGREES**2 * rng.normal(size=21)
            values = np.r_[field, scale + SCALE_CHANGE * rng.normal(), BIAS_CHANGE * rng.normal(size=BIASES)]
            self.fields.append(field)
            self.scales.append(values[21])
            groups = []
            for name, strength in (("range_rate", 1.0), ("position", 0.2)):
                design = strength * rng.normal(size=(25, 60)) * np.r_[[1e10] * 21, 50, [3] * BIASES][:, None]
                groups.append(Group(design, values @ design + rng.normal(size=60), name))
            biases = [Name("satellite", "bias", f"node {node}", day) for node in range(BIASES)]
            parameters = [
                ParameterGroup([monthly], Lifetime.MONTH, [SCALE_SIGMA], daily=daily_component("scale", 0.1)),
                ParameterGroup(biases, Lifetime.DAY, [BIAS_SIGMA] * BIASES, daily=daily_component("bias")),
            ]
            self.paths.append(day_file(folder, dataset, day, packed(PRIOR, groups, parameters, np.zeros(4))))
            self.groups.append(groups)

    def solved(self, others=(), **keys):
        paths = [*self.paths, *others]
        return solve(solve_settings(paths, 4, {"daily_fields": {"max_degree": 3}} | keys), paths)[0]

    def at_once(self, sizes, sum_to_zero=False):
        """Return the shared values, their covariance matrix, and each day's departures."""
        departs = np.r_[DAILY, [True] * 4]
        of_field = np.sqrt(sizes.variances["field, degrees 2 to 3"]) * KAULA / DEGREES[DAILY] ** 2
        sigma = np.r_[of_field, sizes.rms["scale"], [sizes.rms["bias"]] * BIASES]
        prior = np.r_[np.zeros(21), 1 / SCALE_SIGMA, np.tile(1 / sigma, len(self.paths))]
        rows = [np.diag(prior)]
        observed = [np.zeros(len(prior))]
        for number, (groups, file) in enumerate(zip(self.groups, sizes.files.values(), strict=True)):
            for group, weight in zip(groups, file.weights, strict=True):
                whole = np.zeros((60, len(prior)))
                whole[:, :22] = group.design[:22].T
                whole[:, 22 + number * len(sigma) :][:, : len(sigma)] = group.design[departs].T
                rows.append(np.sqrt(weight) * whole)
                observed.append(np.sqrt(weight) * group.observed)
        if sum_to_zero:
            rows.append(np.hstack([np.zeros((12, 22)), *[1e4 * np.eye(12, len(sigma)) / sigma] * len(self.paths)]))
            observed.append(np.zeros(12))
        design = np.vstack(rows)
        units = np.linalg.norm(design, axis=0)
        covariance = np.linalg.inv((design / units).T @ (design / units)) / np.outer(units, units)
        values = covariance @ design.T @ np.concatenate(observed)
        return values[:22], covariance[:22, :22], values[22:].reshape(len(self.paths), -1)


def test_eliminating_the_departures_gives_the_adjustment_of_everything_at_once(tmp_path, several_tiles_and_strips):
    days = Days(tmp_path, 6)
    solution = days.solved()
    sizes = solution.departures["pair"]
    shared, covariance, by_day = days.at_once(sizes)
    errors = np.sqrt(covariance.diagonal())
    weights = np.concatenate([file.weights for file in sizes.files.values()])
    parts = parts_of(load_all(days.paths, PRIOR, np.arange(4, 25), departures=solution.departures))
    fixed = solver.solve(parts, 21, weights=weights)
    assert fixed.correction == pytest.approx(shared[:21], rel=1e-7, abs=0)
    assert fixed.errors == pytest.approx(np.sqrt(fixed.variance_factor) * errors[:21], rel=1e-7, abs=0)
    (scale,) = fixed.parameters.values()
    assert (scale.name.owner, scale.value) == ("pair.satellite", pytest.approx(shared[21], rel=1e-7))

    file = NormalsFile.load(days.paths[2], ["triangle"])
    correction = file.normals.field(np.r_[np.zeros(4), shared[:21]])
    found = departures.recovered(days.paths[2], file, correction, {scale.name: (scale.value, scale.error)}, sizes)
    assert found.field == pytest.approx(by_day[2, :12], rel=1e-6, abs=0)
    values = [value for value, _ in found.parameters.values()]
    assert values == pytest.approx([shared[21] + by_day[2, 12], *by_day[2, 13:]], rel=1e-6)

    stored = load_all(days.paths, PRIOR, np.arange(4, 25), departures=solution.departures)
    mean = solver.solve(parts + mean_parts(stored, PRIOR, np.arange(4, 25)), 21, weights=np.r_[weights, 1])
    shared, covariance, _ = days.at_once(sizes, sum_to_zero=True)
    assert mean.correction == pytest.approx(shared[:21], rel=1e-4, abs=0)
    assert mean.errors**2 / mean.variance_factor == pytest.approx(covariance.diagonal()[:21], rel=1e-4, abs=0)

    equations = stacked(solution, days.paths).equations
    assert np.linalg.inv(equations.dense()).diagonal() == pytest.approx(solution.errors[4:] ** 2, rel=1e-6, abs=0)
    restacked = np.linalg.solve(equations.dense(), equations.right_side)
    assert restacked == pytest.approx((solution.coefficients - PRIOR.coefficients)[4:], rel=1e-6, abs=0)


def test_the_sizes_are_found_and_make_the_formal_errors_true(tmp_path):
    ratios = {True: [], False: []}
    sizes_of_errors = {True: [], False: []}
    found = []
    scatter = []
    for seed in range(3):
        days = Days(tmp_path / str(seed), 16, seed)
        scatter.append(np.std(days.scales, ddof=1))
        for with_fields, errors in ratios.items():
            solution = days.solved() if with_fields else days.solved(daily_fields=False)
            missed = (solution.coefficients - PRIOR.coefficients)[4:] - np.mean(days.fields, axis=0)
            errors.append(missed / solution.errors[4:])
            sizes_of_errors[with_fields].append(missed)
            if with_fields:
                found.append(solution.record.datasets["pair"].day_to_day)
    assert 0.7 < rms(np.array(ratios[True])) < 1.3
    assert rms(np.array(sizes_of_errors[True])) < rms(np.array(sizes_of_errors[False])) / 3
    truth = {"field, degrees 2 to 3": FIELD_SHARE * KAULA * rms(DEGREES[DAILY] ** -2.0)}
    truth |= {"scale": rms(np.array(scatter)), "bias": BIAS_CHANGE}
    for name, size in truth.items():
        assert rms(np.array([sizes[name] for sizes in found])) == pytest.approx(size, rel=0.15, abs=0)


def test_each_month_is_the_mean_of_its_own_days(tmp_path):
    days = Days(tmp_path, 16, start="2019-10-24")
    solution = days.solved(interval="month")
    assert [entry.span for entry in solution.record.parameters] == ["2019-10", "2019-11"]
    variances = interval_variances(solution, days.paths, [np.eye(25)[4:]] * 2)
    months = zip(solution.interval_models.values(), np.split(np.array(days.fields), 2), variances, strict=True)
    for (coefficients, errors), fields, again in months:
        assert 0.6 < rms(((coefficients - PRIOR.coefficients)[4:] - fields.mean(axis=0)) / errors[4:]) < 1.5
        assert again == pytest.approx(errors[4:] ** 2, rel=1e-6, abs=0)


def test_two_datasets_do_not_share_a_calibration(tmp_path):
    other = Days(tmp_path, 8, seed=1, dataset="other", scale=-0.04)
    solution = Days(tmp_path, 8).solved(other.paths)
    scales = {entry.owner: entry.value for entry in solution.record.parameters}
    assert scales == pytest.approx({"pair.satellite": 0.03, "other.satellite": -0.04}, abs=0.02)


def test_one_day_alone_has_no_daily_field(tmp_path):
    solution = Days(tmp_path, 1).solved()
    assert solution.departures == {}
    assert np.isfinite(solution.errors).all()


def test_daily_fields_are_written_for_other_programs_and_stale_ones_go(tmp_path):
    solution = Days(tmp_path, 3).solved()
    departure = 1e-10 * np.arange(12.0)
    solution.fits[0].daily_fields["2019-11-02"] = np.array([departure, np.full(12, 3e-11)])
    stale = tmp_path / "daily/pair/2019-10-01.gfc"
    stale.parent.mkdir(parents=True)
    stale.touch()
    outputs.write_daily_fields(tmp_path / "daily", solution)
    (path,) = (tmp_path / "daily").glob("*/*")
    model = pyshtools.SHGravCoeffs.from_file(str(path), format="icgem", errors="formal")
    assert (path.name, model.lmax) == ("2019-11-02.gfc", 3)
    assert model.coeffs[0, 3, 0] == pytest.approx(solution.coefficients[12] + departure[8], rel=1e-11)
    assert model.errors[0, 3, 0] == pytest.approx(3e-11, rel=1e-3, abs=0)


def test_a_month_s_stack_gives_what_its_days_give(tmp_path):
    days = Days(tmp_path, 8)
    path = days.paths[0].with_name("first.daily3.stack.h5")
    stack(StackSettings(dataset="pair", max_degree=4, daily_degree=3, estimates_weights=True), days.paths).save(path)
    direct = days.solved()
    stacked = estimate(solve_settings(days.paths, 4, {"daily_fields": {"max_degree": 3}}), [path])
    model = stacked.field.model
    assert np.abs((model.coefficients - direct.coefficients)[4:] / direct.errors[4:]).max() < 0.3
    assert model.errors[4:] == pytest.approx(direct.errors[4:], rel=0.05, abs=0)
    assert stacked.departures["pair"].rms == pytest.approx(direct.departures["pair"].rms, abs=0)


def test_days_without_matrices_give_the_sum_of_their_reduced_equations(tmp_path, several_tiles_and_strips):
    days = Days(tmp_path, 3)
    month = FileNormals(PRIOR, is_pooled=True)
    scratch = Scratch()
    rows = []
    for path, groups in zip(days.paths, days.groups, strict=True):
        file = departing(path, NormalsFile.load(path), 3)
        day = DepartingDay(file, month, file.lasting_parameters)
        for group in groups:
            whitened = np.vstack([group.design[21:], group.design[:21], group.observed])
            day.add(ObservationGroup(group.name, []), whitened, day.include(file.normals.parameters))
        rows.append(day.stored(scratch))
    normals = month.packed()
    matrix = tiles.Tiled(22)
    matrix.add_block(np.arange(22), np.arange(22), Equations.of(normals.triangle, normals.right_side, 0).dense())
    sizes = DepartureSizes(field_degree=3)
    for day in rows:
        day.eliminate(sizes, matrix, normals.groups[0])

    parts = parts_of(load_all(days.paths, PRIOR, np.arange(4, 25), departures={"pair": sizes}))
    expected = sum(part.equations.dense() for part in parts)
    scale = expected.diagonal() ** -0.5
    assert scale * matrix.dense() * scale[:, None] == pytest.approx(scale * expected * scale[:, None], abs=1e-9)
    assert scale * normals.groups[0].right_side == pytest.approx(scale * sum(part.right_side for part in parts))
    assert normals.groups[0].square_sum == pytest.approx(sum(part.square_sum for part in parts))
