# `update` keeps the earlier results until a job has replaced them.


rule solve:
    """The model with its record. A small solution is solved here from its days; a tree's pieces are only joined."""
    input:
        normals=unless_tree(solution_normals),
        estimate=if_tree(lambda w: ESTIMATE.format(solution=w.solution)),
        intervals=if_tree(solved_intervals),
        residuals=if_tree(all_residuals),
        prior=user_files(solve_settings, "prior"),
        references=user_files(solve_settings, "references"),
        zonal_series=user_files(solve_settings, "zonal_series"),
        aod1b=user_files(solve_settings, "aod1b"),
        changes=changes("solve"),
    output:
        model=report(update(MODEL), category="Models"),
        record=report(update(RECORD), category="Records"),
        series=update(SERIES),
        contributions=update(CONTRIBUTIONS),
        solution=SOLUTION,
        receipt=receipt_of(SOLUTION),
    log:
        log_of("{solution}.solve"),
    benchmark:
        benchmark_of("{solution}.solve")
    conda:
        ENVIRONMENT
    threads: solve_threads
    resources:
        **needs(solve_cost),
    params:
        settings=solve_settings,
    run:
        run_script("solve.py", wildcards, input, output, log, params, threads, conda_env, bench_record)


rule intervals:
    """A model file for each week or month that the solver could determine."""
    input:
        solution=SOLUTION,
        changes=changes("intervals"),
    output:
        models=update(directory(INTERVAL_MODELS)),
        receipt=local(f"{WORK}/{{solution}}.intervals.json"),
    log:
        log_of("{solution}.intervals"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(models_cost),
    params:
        settings=no_settings,
    run:
        run_script("intervals.py", wildcards, input, output, log, params, threads, conda_env)


rule daily_fields:
    """A model file for each day with ranging: the solution plus that day's departure from it."""
    input:
        solution=SOLUTION,
        changes=changes("daily_fields"),
    output:
        models=update(directory(DAILY_MODELS)),
        receipt=local(f"{WORK}/{{solution}}.daily_fields.json"),
    log:
        log_of("{solution}.daily_fields"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(daily_fields_cost),
    params:
        settings=no_settings,
    run:
        run_script("daily_fields.py", wildcards, input, output, log, params, threads, conda_env)
