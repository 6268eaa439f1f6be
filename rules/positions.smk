# For a satellite with `gnss`. The wildcard `ending` is empty, or names one of a dataset's several: `.partner`.


rule positions:
    """One satellite's kinematic orbit of a day, from its code and phase."""
    input:
        observations=user_files(position_settings, "observations"),
        orbits=user_files(position_settings, "orbits"),
        clocks=user_files(position_settings, "clocks"),
        antennas=user_files(position_settings, "antennas"),
        biases=user_files(position_settings, "biases"),
        phase_centre_map=user_files(position_settings, "phase_centre_map"),
        attitude=user_files(position_settings, "attitude"),
        reference_orbit=user_files(position_settings, "reference_orbit"),
        eop=user_files(position_settings, "eop"),
        changes=changes("positions"),
    output:
        orbit=KINEMATIC_ORBIT,
        summary=POSITIONS,
        receipt=receipt_of(POSITIONS),
    log:
        log_of(f"{DAY}/positions{{ending}}"),
    benchmark:
        benchmark_of(f"{DAY}/positions{{ending}}")
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(positions_cost),
    params:
        settings=position_settings,
    run:
        run_script("positions.py", wildcards, input, output, log, params, threads, conda_env, bench_record)


rule phase_centres:
    """For an estimated map: the same adjustment without one, for what the day's phases tell of it."""
    input:
        observations=user_files(first_position_settings, "observations"),
        orbits=user_files(first_position_settings, "orbits"),
        clocks=user_files(first_position_settings, "clocks"),
        antennas=user_files(first_position_settings, "antennas"),
        biases=user_files(first_position_settings, "biases"),
        attitude=user_files(first_position_settings, "attitude"),
        eop=user_files(first_position_settings, "eop"),
        changes=changes("phase_centres"),
    output:
        equations=MAP_EQUATIONS,
        receipt=receipt_of(MAP_EQUATIONS),
    log:
        log_of(f"{DAY}/phase_centres{{ending}}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(positions_cost),
    params:
        settings=first_position_settings,
    run:
        run_script("phase_centres.py", wildcards, input, output, log, params, threads, conda_env)


rule phase_centre_map:
    """The receiver antenna's map, from all days."""
    input:
        equations=map_equations,
        changes=changes("phase_centre_map"),
    output:
        antenna=PHASE_CENTRE_MAP,
        receipt=local(f"{WORK}/{{dataset}}/antenna{{ending}}.json"),
    log:
        log_of("{dataset}/antenna{ending}"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(map_cost),
    params:
        settings=no_settings,
    run:
        run_script("phase_centre_map.py", wildcards, input, output, log, params, threads, conda_env)
