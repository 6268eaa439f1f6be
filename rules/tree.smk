# A long or large solution is a tree of jobs. These come between the months' stacks and `solve`.


rule solve_stacks:
    """Weighs and solves the stacks of the whole period."""
    input:
        normals=solution_normals,
        prior=user_files(whole_period_settings, "prior"),
        changes=changes("solve_stacks"),
    output:
        estimate=ESTIMATE,
        field=FIELD,
        receipt=receipt_of(ESTIMATE),
    log:
        log_of("{solution}.solve_stacks"),
    benchmark:
        benchmark_of("{solution}.solve_stacks")
    conda:
        ENVIRONMENT
    threads: threads_for(whole_period_cost, lambda w: solve_settings(w).equivalent_degree)
    resources:
        **needs(whole_period_cost),
    params:
        settings=whole_period_settings,
    run:
        run_script("solve_stacks.py", wildcards, input, output, log, params, threads, conda_env, bench_record)


rule solve_interval:
    """The same for one week or month."""
    input:
        normals=interval_normals,
        prior=user_files(interval_settings, "prior"),
        changes=changes("solve_interval"),
    output:
        interval=INTERVAL,
        receipt=receipt_of(INTERVAL),
    log:
        log_of("{solution}.intervals/{day}.{kind}"),
    benchmark:
        benchmark_of("{solution}.intervals/{day}.{kind}")
    conda:
        ENVIRONMENT
    threads: threads_for(interval_cost, lambda w: solve_settings(w).interval_degree)
    resources:
        **needs(interval_cost),
    params:
        settings=interval_settings,
    run:
        run_script("solve_interval.py", wildcards, input, output, log, params, threads, conda_env, bench_record)


rule residuals:
    """What the solution leaves of one day's observations, or of a week's laser ranges."""
    input:
        field=FIELD,
        normals=lambda w: normals_file(DATASETS[w.dataset], w.day),
        stack=day_s_stack,
        changes=changes("residuals"),
    output:
        residuals=RESIDUALS,
        receipt=receipt_of(RESIDUALS),
    log:
        log_of(f"{{solution}}.residuals/{DAY}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(residuals_cost),
    params:
        settings=no_settings,
    run:
        run_script("residuals.py", wildcards, input, output, log, params, threads, conda_env)
