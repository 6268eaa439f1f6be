rule import_normals:
    """Another centre's normal equations, from SINEX."""
    input:
        sinex=user_files(normals_settings, "sinex"),
        changes=changes("import_normals"),
    output:
        normals=IMPORTED_NORMALS,
        receipt=receipt_of(IMPORTED_NORMALS),
    log:
        log_of(f"{DAY}/import_normals"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(import_cost),
    params:
        settings=normals_settings,
    run:
        run_script("import_normals.py", wildcards, input, output, log, params, threads, conda_env)


rule export_normals:
    """A solution's stacked normal equations, as SINEX."""
    input:
        solution=SOLUTION,
        normals=solution_normals,
        changes=changes("export_normals"),
    output:
        sinex=SINEX,
        receipt=local(f"{WORK}/{{solution}}.sinex.json"),
    log:
        log_of("{solution}.export_normals"),
    benchmark:
        benchmark_of("{solution}.export_normals")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(export_cost),
    params:
        settings=no_settings,
    run:
        run_script("export_normals.py", wildcards, input, output, log, params, threads, conda_env, bench_record)
