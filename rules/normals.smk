rule normals:
    """A day's noise and normal equations, or those of `days_per_file` days. At high degrees, its noise alone."""
    input:
        ancillary=ancillary_days,
        donors=calibration_donors,
        ranging=ranging_days,
        gradients=gradient_days,
        feedback=first_solution,
        prior=user_files(normals_settings, "prior"),
        changes=changes("normals"),
    output:
        normals=NORMALS,
        receipt=receipt_of(NORMALS),
    log:
        log_of(f"{DAY}/{{round}}.normals"),
    benchmark:
        benchmark_of(f"{DAY}/{{round}}.normals")
    conda:
        ENVIRONMENT
    threads: threads_for(normals_cost, lambda w: DATASETS[w.dataset].max_degree if len(normals_settings(w).days) > 1 else 0)
    resources:
        **needs(normals_cost),
    params:
        settings=normals_settings,
    run:
        run_script("normals.py", wildcards, input, output, log, params, threads, conda_env, bench_record)


rule stack:
    """A month of one dataset: its days weighted and summed; at high degrees, accumulated."""
    input:
        normals=month_normals,
        changes=changes("stack"),
    output:
        stack=STACK,
        receipt=receipt_of(STACK),
    log:
        log_of(f"{DAY}/{{round}}.{{stack}}.stack"),
    benchmark:
        benchmark_of(f"{DAY}/{{round}}.{{stack}}.stack")
    conda:
        ENVIRONMENT
    threads: threads_for(stack_cost, lambda w: DATASETS[w.dataset].max_degree)
    resources:
        **needs(stack_cost),
    params:
        settings=stack_settings,
    run:
        run_script("stack.py", wildcards, input, output, log, params, threads, conda_env, bench_record)


rule feedback:
    """For `second_pass`: a dataset's first solution, to estimate the noise about."""
    input:
        normals=first_normals,
        prior=user_files(feedback_settings, "prior"),
        changes=changes("feedback"),
    output:
        feedback=FEEDBACK,
        receipt=receipt_of(FEEDBACK),
    log:
        log_of("{dataset}/feedback"),
    benchmark:
        benchmark_of("{dataset}/feedback")
    conda:
        ENVIRONMENT
    threads: threads_for(feedback_cost, lambda w: DATASETS[w.dataset].max_degree)
    resources:
        **needs(feedback_cost),
    params:
        settings=feedback_settings,
    run:
        run_script("feedback.py", wildcards, input, output, log, params, threads, conda_env, bench_record)
