if plan.simulation:

    rule simulate:
        """Flies a simulated mission, and writes its daily files and its true field."""
        input:
            eop=user_files(simulate_settings, "eop"),
            ocean_tide=user_files(simulate_settings, "ocean_tide"),
            atmospheric_tide=user_files(simulate_settings, "atmospheric_tide"),
            ocean_pole_tide=user_files(simulate_settings, "ocean_pole_tide"),
            space_weather=user_files(simulate_settings, "space_weather"),
            constellation=user_files(simulate_settings, "constellation"),
            changes=changes("simulate"),
        output:
            files=[local(file) for file in plan.index.simulated],
            receipt=local(str(Path(plan.simulation.simulation.folder, ".simulation.json"))),
        log:
            log_of("simulate"),
        benchmark:
            benchmark_of("simulate")
        conda:
            ENVIRONMENT
        threads: 2
        resources:
            **needs(sizing.simulation(len(plan.config.days), len(plan.index.simulated))),
        params:
            settings=simulate_settings,
        run:
            run_script("simulate.py", wildcards, input, output, log, params, threads, conda_env, bench_record)
