# What each job costs, from workflow/sizing.py.


@per_job
def positions_cost(w):
    return sizing.positions(DATASETS[w.dataset], w.day, receiver_of(w))


def map_cost(w):
    return sizing.phase_centre_map(len(DATASETS[w.dataset].days))


@per_job
def reading_cost(w):
    return sizing.reading(DATASETS[w.dataset], w.day, w.source)


@per_job
def forces_cost(w):
    return sizing.forces(DATASETS[w.dataset], w.day)


@per_job
def prepare_cost(w):
    return sizing.preparation(DATASETS[w.dataset], w.day)


@per_job
def normals_cost(w):
    return sizing.normals(DATASETS[w.dataset], w.day)


@per_job
def stack_cost(w):
    return sizing.stack(DATASETS[w.dataset], stacked_days(w))


@per_job
def feedback_cost(w):
    return sizing.solving(tree.equations_of(DATASETS[w.dataset]), DATASETS[w.dataset].max_degree)


def import_cost(w):
    return sizing.from_text(DATASETS[w.dataset].file_degree)


@per_job
def solve_cost(w):
    jobs = SOLUTIONS[w.solution]
    if jobs.is_tree:
        return sizing.of_records(len(jobs.days))
    return sizing.whole_solution(jobs.settings, jobs.equations, jobs.intervals.values())


@per_job
def whole_period_cost(w):
    return sizing.solving(SOLUTIONS[w.solution].equations, solve_settings(w).equivalent_degree)


@per_job
def interval_cost(w):
    return sizing.solving(SOLUTIONS[w.solution].intervals[w.kind, w.day], solve_settings(w).interval_degree)


@per_job
def residuals_cost(w):
    return sizing.residuals(DATASETS[w.dataset], w.day)


def models_cost(w):
    return sizing.of_models(len(SOLUTIONS[w.solution].intervals), solve_settings(w).interval_degree)


def daily_fields_cost(w):
    return sizing.of_models(len(SOLUTIONS[w.solution].days), solve_settings(w).solution.daily_degree)


@per_job
def export_cost(w):
    return sizing.as_text(SOLUTIONS[w.solution].equations, solve_settings(w).max_degree)


@per_job
def level2_cost(w):
    jobs = SOLUTIONS[w.solution]
    return sizing.as_text(jobs.equations, jobs.settings.interval_degree, len(jobs.intervals))


def quick_look_cost(w):
    settings = quick_look_settings(w)
    return sizing.quick_look(len(settings.days), len(settings.satellites), settings.max_degree)


def kernels_cost(w):
    return sizing.mass_kernels(plan.mass_change.kernels, SOLUTIONS.get(plan.config.filter_solution))


def mass_cost(w):
    return sizing.mass_change(plan.mass_change, SOLUTIONS.get(plan.config.mass_solution))


def threads_for(cost, degree):
    """A small matrix gains nothing from a threaded BLAS."""
    return lambda w: cost(w).threads if sizing.is_large(degree(w)) else 1


def solve_threads(w):
    """A small solution needs its two for the residuals alone."""
    if SOLUTIONS[w.solution].is_tree:
        return 1
    return solve_cost(w).threads if sizing.is_large(solve_settings(w).equivalent_degree) else 2
