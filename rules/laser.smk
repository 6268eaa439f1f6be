rule laser_week:
    """A week of laser ranges: the fitted orbits, and their normal equations."""
    input:
        normal_points=user_files(week_settings, "normal_points"),
        orbits=user_files(week_settings, "orbits"),
        stations=user_files(week_settings, "stations"),
        eccentricities=user_files(week_settings, "eccentricities"),
        post_seismic=user_files(week_settings, "post_seismic"),
        ocean_loading=user_files(week_settings, "ocean_loading"),
        data_handling=user_files(week_settings, "data_handling"),
        centre_of_mass=user_files(week_settings, "centre_of_mass"),
        prior=user_files(week_settings, "prior"),
        eop=user_files(week_settings, "eop"),
        ocean_tide=user_files(week_settings, "ocean_tide"),
        atmospheric_tide=user_files(week_settings, "atmospheric_tide"),
        ocean_pole_tide=user_files(week_settings, "ocean_pole_tide"),
        aod1b=user_files(week_settings, "aod1b"),
        ceres=user_files(week_settings, "ceres"),
        space_weather=user_files(week_settings, "space_weather"),
        changes=changes("laser_week"),
    output:
        normals=LASER_NORMALS,
        receipt=receipt_of(LASER_NORMALS),
    log:
        log_of(f"{DAY}/laser_week"),
    benchmark:
        benchmark_of(f"{DAY}/laser_week")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(lambda w: sizing.laser_week(week_settings(w))),
    params:
        settings=week_settings,
    run:
        run_script("laser_week.py", wildcards, input, output, log, params, threads, conda_env, bench_record)


rule validate:
    """The same week, fitted with each model under `validation`."""
    input:
        normals=LASER_NORMALS,
        models=user_files(validate_settings, "models"),
        solutions=lambda w: solved(candidate.solution for candidate in plan.validation.models.values()),
        changes=changes("validate"),
    output:
        validation=VALIDATION,
        receipt=receipt_of(VALIDATION),
    log:
        log_of(f"{DAY}/validate"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(Cost(seconds=5)),
    params:
        settings=validate_settings,
    run:
        run_script("validate.py", wildcards, input, output, log, params, threads, conda_env)
