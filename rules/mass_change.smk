if plan.mass_change:

    rule mass_kernels:
        """The filters, and each region's mass as weights of the coefficients. A new month does not change them."""
        input:
            regions=user_files(kernel_settings, "regions"),
            companions=user_files(kernel_settings, "companions"),
            filters=user_files(kernel_settings, "filters"),
            solution=lambda w: solved([plan.config.filter_solution]),
            normals=normals_of(plan.config.filter_solution),
            changes=changes("mass_kernels"),
        output:
            kernels=KERNELS,
            receipt=receipt_of(KERNELS),
        log:
            log_of("mass_kernels"),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(kernels_cost),
        params:
            settings=kernel_settings,
        run:
            run_script("mass_kernels.py", wildcards, input, output, log, params, threads, conda_env)

    rule mass_change:
        """Water heights and the regions' masses, from the user's models or from a solution's intervals."""
        input:
            models=user_files(mass_settings, "models"),
            gad=user_files(mass_settings, "gad"),
            corrections=user_files(mass_settings, "corrections"),
            solution=lambda w: solved([plan.config.mass_solution]),
            normals=normals_of(plan.config.mass_solution),
            kernels=KERNELS,
            changes=changes("mass_change"),
        output:
            table=report(update(MASS_TABLE), category="Mass change"),
            region_heights=update(REGION_HEIGHTS),
            trends=report(update(MASS_TRENDS), category="Mass change"),
            water_heights=update(WATER_HEIGHTS),
            record=update(MASS_RECORD),
            summary=MASS_SUMMARY,
            receipt=receipt_of(MASS_SUMMARY),
        log:
            log_of("mass_change"),
        benchmark:
            benchmark_of("mass_change")
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(mass_cost),
        params:
            settings=mass_settings,
        run:
            run_script("mass_change.py", wildcards, input, output, log, params, threads, conda_env, bench_record)
