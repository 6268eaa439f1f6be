if plan.simulation:
    SIMULATION = plan.simulation
    SIMULATED_DAYS = len(plan.config.days)
    TRUTH = str(SIMULATION.work / "truth.h5")
    FLIGHT = str(SIMULATION.work / "{craft}.flight.h5")
    QUICK_NORMALS = f"{WORK}/{{design_dataset}}.quick_normals.h5"

    rule simulate_truth:
        """The true field with its change, and its mean over the period."""
        input:
            static=user_files(truth_settings, "static"),
            monthly=user_files(truth_settings, "monthly"),
            aod1b=user_files(truth_settings, "aod1b"),
            changes=changes("simulate_truth"),
        output:
            truth=local(TRUTH),
            mean=local(str(SIMULATION.files.folder / "truth.gfc")),
            receipt=receipt_of(TRUTH),
        log:
            log_of("simulate/truth"),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(sizing.of_records(SIMULATED_DAYS)),
        params:
            settings=truth_settings,
        run:
            run_script("simulate_truth.py", wildcards, input, output, log, params, threads, conda_env)

    rule simulate_flight:
        """One satellite's true orbit, attitude and surface force. No instrument's noise changes it."""
        input:
            **world_files(flight_settings),
            truth=local(TRUTH),
            changes=changes("simulate_flight"),
        output:
            flight=local(FLIGHT),
            receipt=receipt_of(FLIGHT),
        log:
            log_of("simulate/{craft}.flight"),
        benchmark:
            benchmark_of("simulate/{craft}.flight")
        wildcard_constraints:
            craft=one_of(SIMULATION.flights),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(sizing.simulation(SIMULATED_DAYS)),
        params:
            settings=flight_settings,
        run:
            run_script("simulate_flight.py", wildcards, input, output, log, params, threads, conda_env, bench_record)

    # Each of these jobs has its own list of files, which wildcards cannot give.
    for number, job in enumerate(SIMULATION.readings, 1):

        rule:
            """The daily files of one satellite's instruments, or of one link."""
            name:
                f"simulate_instruments_{number}"
            input:
                **world_files(settings_of_job(job)),
                truth=local(TRUTH),
                flights=flights_of(job.satellites),
                constellation=user_files(settings_of_job(job), "constellation"),
                changes=changes(f"simulate_instruments_{number}", "simulate_instruments"),
            output:
                files=[local(file) for file in job.files],
                receipt=local(job.receipt),
            log:
                log_of(f"simulate/{job.label}.instruments"),
            conda:
                ENVIRONMENT
            threads: 2 if len(SIMULATION.readings) == 1 else 1
            resources:
                **needs(sizing.simulation(SIMULATED_DAYS, len(job.files))),
            params:
                settings=settings_of_job(job),
            run:
                run_script("simulate_instruments.py", wildcards, input, output, log, params, threads, conda_env)

    for number, job in enumerate(SIMULATION.dealiasing, 1):

        rule:
            """The imperfect AOD1B files that the processing is given."""
            name:
                f"simulate_dealiasing_{number}"
            input:
                truth=local(TRUTH),
                changes=changes(f"simulate_dealiasing_{number}", "simulate_dealiasing"),
            output:
                files=[local(file) for file in job.files],
                receipt=local(job.receipt),
            log:
                log_of(f"simulate/{job.label}"),
            conda:
                ENVIRONMENT
            threads: 1
            resources:
                **needs(sizing.of_records(SIMULATED_DAYS)),
            params:
                settings=settings_of_job(job),
            run:
                run_script("simulate_dealiasing.py", wildcards, input, output, log, params, threads, conda_env)

    rule simulate:
        """Ends the simulation: the description as it was flown, and the truth of each week or month."""
        input:
            truth=local(TRUTH),
            files=[local(file) for job in SIMULATION.readings + SIMULATION.dealiasing for file in job.files],
            changes=changes("simulate"),
        output:
            description=local(MISSION_AS_FLOWN),
            intervals=[local(file) for file in SIMULATION.rest.intervals],
            receipt=local(str(SIMULATION.work / "mission.json")),
        log:
            log_of("simulate"),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(sizing.of_records(SIMULATED_DAYS)),
        params:
            settings=lambda w: SIMULATION.rest,
        run:
            run_script("simulate.py", wildcards, input, output, log, params, threads, conda_env)

    rule quick_look:
        """A dataset's normal matrix from the stated spectra."""
        input:
            flights=lambda w: flights_of(quick_look_settings(w).satellites),
            eop=user_files(quick_look_settings, "eop"),
            changes=changes("quick_look"),
        output:
            normals=QUICK_NORMALS,
            receipt=receipt_of(QUICK_NORMALS),
        log:
            log_of("{design_dataset}.quick_look"),
        wildcard_constraints:
            design_dataset=one_of(SIMULATION.quick_looks),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(quick_look_cost),
        params:
            settings=quick_look_settings,
        run:
            run_script("quick_look.py", wildcards, input, output, log, params, threads, conda_env)

    rule designs:
        """Each solution's errors against the truth, by source and from the quick look; and the ground tracks."""
        input:
            truth=local(TRUTH),
            flights=lambda w: flights_of(SIMULATION.designs.satellites),
            solutions=lambda w: solved(SIMULATION.designs.solutions),
            quick_looks=expand(QUICK_NORMALS, design_dataset=SIMULATION.quick_looks),
            prior=user_files(designs_settings, "prior"),
            regions=user_files(designs_settings, "regions"),
            changes=changes("designs"),
        output:
            summary=DESIGNS,
            receipt=receipt_of(DESIGNS),
        log:
            log_of("designs"),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(sizing.designs(len(SIMULATION.quick_looks), plan.config.max_degree)),
        params:
            settings=designs_settings,
        run:
            run_script("designs.py", wildcards, input, output, log, params, threads, conda_env)
