# Each job's settings, and the files of earlier rules that its inputs stand for.

from gravflow.workflow.daily import DailyDataset, source_name


def no_settings(w):
    return Settings()


def receiver_of(w):
    return plan.receivers[w.dataset, w.ending]


@per_job
def position_settings(w):
    return DATASETS[w.dataset].positions(w.day, receiver_of(w))


@per_job
def first_position_settings(w):
    return DATASETS[w.dataset].positions(w.day, receiver_of(w), is_first_pass=True)


@per_job
def clean_settings(w):
    return DATASETS[w.dataset].clean(w.day, w.source)


def downsample_settings(w):
    return DATASETS[w.dataset].downsample(w.source)


@per_job
def force_settings(w):
    return DATASETS[w.dataset].forces(w.day, w.satellite)


@per_job
def prepare_settings(w):
    return DATASETS[w.dataset].prepare(w.day)


@per_job
def normals_settings(w):
    return DATASETS[w.dataset].normals(w.day)


def stack_settings(w):
    return tree.stack_settings(DATASETS[w.dataset], w.stack)


def feedback_settings(w):
    return DATASETS[w.dataset].feedback()


def week_settings(w):
    return DATASETS[w.dataset].weeks[w.day]


def solve_settings(w):
    return SOLUTIONS[w.solution].settings


def whole_period_settings(w):
    return SOLUTIONS[w.solution].whole_period()


@per_job
def interval_settings(w):
    return SOLUTIONS[w.solution].interval(w.kind, w.day)


def level2_settings(w):
    return plan.level2[w.solution]


def truth_settings(w):
    return plan.simulation.truth


def flight_settings(w):
    return plan.simulation.flights[w.craft]


def settings_of_job(job):
    return lambda w: job.settings


def quick_look_settings(w):
    return plan.simulation.quick_looks[w.design_dataset]


def designs_settings(w):
    return plan.simulation.designs


def world_files(settings_of):
    """The user's tables behind a simulation's forces and Earth orientation."""
    names = "eop", "ocean_tide", "atmospheric_tide", "ocean_pole_tide", "space_weather"
    return {name: user_files(settings_of, name) for name in names}


def validate_settings(w):
    return plan.validation


def kernel_settings(w):
    return plan.mass_change.kernels


def mass_settings(w):
    return plan.mass_change


def map_equations(w):
    days = DATASETS[w.dataset].days_of(receiver_of(w))
    return [MAP_EQUATIONS.format(dataset=w.dataset, day=day, ending=w.ending) for day in days]


def position_summaries(w):
    return [
        POSITIONS.format(dataset=name, day=day, ending=ending)
        for (name, ending), satellite in plan.receivers.items()
        for day in DATASETS[name].days_of(satellite)
    ]


def downsampled_day(dataset, day, source):
    """Equal inputs of two datasets are prepared once. An instrument may lack the day."""
    if not DATASETS[dataset].files(source, day):
        return []
    owner, name = plan.owner(DATASETS[dataset], day, source)
    return DOWNSAMPLED.format(dataset=owner, day=day, source=name)


def downsampled(kind):
    return lambda w: downsampled_day(w.dataset, w.day, source_name(w.satellite, kind))


def ancillary_days(w):
    days = normals_settings(w).satellite_days
    return [ANCILLARY.format(dataset=w.dataset, day=day, satellite=satellite) for day, satellite in days]


def calibration_donors(w):
    """Nearby days that lend their calibration to one without accelerometer readings."""
    days = normals_settings(w).donor_days
    return [ANCILLARY.format(dataset=w.dataset, day=day, satellite=satellite) for day, satellite in days]


def ranging_days(w):
    return [
        downsampled_day(w.dataset, day, source_name(link, "ranging")) for day, link in normals_settings(w).link_days
    ]


def gradient_days(w):
    days = normals_settings(w).days if "gradients" in DATASETS[w.dataset].sources else []
    return [downsampled_day(w.dataset, day, "gradients") for day in days]


def first_solution(w):
    return FEEDBACK.format(dataset=w.dataset) if w.round == "second" else []


def normals_file(dataset, day, round=LAST_ROUND):
    """A dataset's own file of normal equations, from the rule that its kind has."""
    template = {DailyDataset: NORMALS, LaserDataset: LASER_NORMALS}.get(type(dataset), IMPORTED_NORMALS)
    return template.format(dataset=dataset.name, day=day, round=round)


def equations_file(file, round=LAST_ROUND):
    """What a solver reads: a month's stack, or else that file."""
    if file.stack:
        return STACK.format(dataset=file.dataset.name, day=file.day, round=round, stack=file.stack)
    return normals_file(file.dataset, file.day, round)


def stacked_days(w):
    return tree.months(DATASETS[w.dataset])[w.day]


def month_normals(w):
    return [normals_file(DATASETS[w.dataset], day, w.round) for day in stacked_days(w)]


def first_normals(w):
    return [equations_file(file, "first") for file in tree.equations_of(DATASETS[w.dataset])]


def solution_normals(w):
    return [equations_file(file) for file in SOLUTIONS[w.solution].equations]


def interval_normals(w):
    return [equations_file(file) for file in SOLUTIONS[w.solution].intervals[w.kind, w.day]]


def day_s_stack(w):
    """Only a day with ranging needs it, for the size of its daily field."""
    file = SOLUTIONS[w.solution].days[w.dataset, w.day]
    return equations_file(file) if file.stack and file.dataset.given.ranging_links else []


def solved_intervals(w):
    return [INTERVAL.format(solution=w.solution, kind=kind, day=day) for kind, day in SOLUTIONS[w.solution].intervals]


def all_residuals(w):
    return [RESIDUALS.format(solution=w.solution, dataset=name, day=day) for name, day in SOLUTIONS[w.solution].days]


def if_tree(files):
    return lambda w: files(w) if SOLUTIONS[w.solution].is_tree else []


def unless_tree(files):
    return lambda w: [] if SOLUTIONS[w.solution].is_tree else files(w)


def solved(names):
    return [SOLUTION.format(solution=name) for name in names if name in SOLUTIONS]


def normals_of(solution):
    """The equations of a solution that mass change names, if it does: for covariances, or for a filter."""
    return lambda w: [equations_file(file) for file in SOLUTIONS[solution].equations] if solution else []


def flights_of(satellites):
    return [local(FLIGHT.format(craft=name)) for name in satellites]


def report_settings(w):
    return plan.report


def shown_instruments(w):
    return [
        CLEANED.format(dataset=owner, day=plan.report.shown_days[name], source=source)
        for name, instruments in plan.report.shown_instruments.items()
        for owner, source in instruments.values()
    ]


def shown_ancillary(w):
    shown = plan.report.shown_days.items()
    return [
        ANCILLARY.format(dataset=name, day=day, satellite=DATASETS[name].satellites_on(day)[0]) for name, day in shown
    ]


def shown_normals(w):
    shown = ((DATASETS[name], day) for name, day in plan.report.shown_days.items())
    return [normals_file(dataset, max(first for first in dataset.first_days if first <= day)) for dataset, day in shown]


def laser_weeks(w):
    return [normals_file(DATASETS[name], day) for name in plan.report.laser_weeks for day in DATASETS[name].first_days]


def validation_weeks(w):
    if not plan.validation:
        return []
    name = plan.config.validation.dataset
    return [VALIDATION.format(dataset=name, day=day) for day in DATASETS[name].first_days]
