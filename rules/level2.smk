rule level2:
    """What a processing centre hands in for each interval: GSM, GAA to GAD, an ICGEM file and SINEX."""
    input:
        solution=SOLUTION,
        normals=solution_normals,
        aod1b=user_files(level2_settings, "aod1b"),
        changes=changes("level2"),
    output:
        products=update(directory(LEVEL2)),
        receipt=local(f"{WORK}/{{solution}}.level2.json"),
    log:
        log_of("{solution}.level2"),
    benchmark:
        benchmark_of("{solution}.level2")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(level2_cost),
    params:
        settings=level2_settings,
    run:
        run_script("level2.py", wildcards, input, output, log, params, threads, conda_env, bench_record)
