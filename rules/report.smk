rule report:
    """The page, with its figures, grids and tables. One day stands for each daily dataset."""
    input:
        solutions=lambda w: solved(SOLUTIONS),
        instruments=shown_instruments,
        ancillary=shown_ancillary,
        normals=shown_normals,
        laser_weeks=laser_weeks,
        positions=position_summaries,
        validation=validation_weeks,
        mass_change=lambda w: [MASS_SUMMARY] if plan.mass_change else [],
        designs=lambda w: [DESIGNS] if plan.has_designs else [],
        models=user_files(report_settings, "models"),
        changes=changes("report"),
    output:
        page=report(update(PAGE), category="Report"),
        figures=update(directory(FIGURES)),
        grids=update(directory(GRIDS)),
        tables=[update(in_output(name)) for name in plan.report.tables],
        config=update(RESOLVED_CONFIG),
        receipt=local(f"{WORK}/report.json"),
    log:
        log_of("report"),
    benchmark:
        benchmark_of("report")
    conda:
        ENVIRONMENT
    threads: 2
    resources:
        **needs(sizing.report(len(SOLUTIONS) + len(DATASETS) + 1, sum(len(jobs.days) for jobs in SOLUTIONS.values()))),
    params:
        settings=report_settings,
    run:
        run_script("report.py", wildcards, input, output, log, params, threads, conda_env, bench_record)
