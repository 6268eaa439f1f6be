SHORT_DATASETS = one_of(name for name, dataset in plan.daily.items() if not dataset.is_long)
LAYOUTS = [layout for dataset in plan.daily.values() if dataset.is_long for layout in tree.layouts(dataset)]


rule clean:
    """One instrument's day, read from the user's files and flagged."""
    input:
        files=user_files(clean_settings, "files"),
        thrusters=user_files(clean_settings, "thrusters"),
        eop=user_files(clean_settings, "eop"),
        changes=changes("clean"),
    output:
        day=CLEANED,
        receipt=receipt_of(CLEANED),
    log:
        log_of(f"{DAY}/{{source}}.clean"),
    wildcard_constraints:
        dataset=SHORT_DATASETS,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(reading_cost),
    params:
        settings=clean_settings,
    run:
        run_script("clean.py", wildcards, input, output, log, params, threads, conda_env)


rule downsample:
    """The day's good epochs as normal points, with the short gaps filled."""
    input:
        cleaned=CLEANED,
        changes=changes("downsample"),
    output:
        day=DOWNSAMPLED,
        receipt=receipt_of(DOWNSAMPLED),
    log:
        log_of(f"{DAY}/{{source}}.downsample"),
    wildcard_constraints:
        dataset=SHORT_DATASETS,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(reading_cost),
    params:
        settings=downsample_settings,
    run:
        run_script("downsample.py", wildcards, input, output, log, params, threads, conda_env)


rule ancillary:
    """Frames and forces along one satellite's day."""
    input:
        orbit=downsampled("orbit"),
        approximate_orbit=downsampled("approximate_orbit"),
        accelerometer=downsampled("accelerometer"),
        attitude=downsampled("attitude"),
        gradients=downsampled("gradients"),
        mass=user_files(force_settings, "mass"),
        prior=user_files(force_settings, "prior"),
        eop=user_files(force_settings, "eop"),
        ocean_tide=user_files(force_settings, "ocean_tide"),
        atmospheric_tide=user_files(force_settings, "atmospheric_tide"),
        ocean_pole_tide=user_files(force_settings, "ocean_pole_tide"),
        aod1b=user_files(force_settings, "aod1b"),
        ceres=user_files(force_settings, "ceres"),
        space_weather=user_files(force_settings, "space_weather"),
        changes=changes("ancillary"),
    output:
        day=ANCILLARY,
        receipt=receipt_of(ANCILLARY),
    log:
        log_of(f"{DAY}/{{satellite}}.ancillary"),
    wildcard_constraints:
        dataset=SHORT_DATASETS,
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs(forces_cost),
    params:
        settings=force_settings,
    run:
        run_script("ancillary.py", wildcards, input, output, log, params, threads, conda_env)


# A rule's outputs are fixed, so days that lack an instrument get a rule of their own.
for number, layout in enumerate(LAYOUTS, 1):
    rule_name = f"prepare_{number}" if number > 1 else "prepare"

    rule:
        """The three rules above for one day of a long dataset, which would otherwise have too many jobs to plan."""
        name:
            rule_name
        input:
            files=user_files(prepare_settings, "files"),
            thrusters=user_files(prepare_settings, "thrusters"),
            mass=user_files(prepare_settings, "mass"),
            prior=user_files(prepare_settings, "prior"),
            eop=user_files(prepare_settings, "eop"),
            ocean_tide=user_files(prepare_settings, "ocean_tide"),
            atmospheric_tide=user_files(prepare_settings, "atmospheric_tide"),
            ocean_pole_tide=user_files(prepare_settings, "ocean_pole_tide"),
            aod1b=user_files(prepare_settings, "aod1b"),
            ceres=user_files(prepare_settings, "ceres"),
            space_weather=user_files(prepare_settings, "space_weather"),
            changes=changes(rule_name, "prepare"),
        output:
            cleaned=[CLEANED.replace("{source}", source) for source in layout.sources],
            downsampled=[DOWNSAMPLED.replace("{source}", source) for source in layout.sources],
            ancillary=[ANCILLARY.replace("{satellite}", satellite) for satellite in layout.satellites],
            receipt=local(f"{WORK}/{DAY}/prepare.json"),
        log:
            log_of(f"{DAY}/prepare"),
        wildcard_constraints:
            dataset=one_of([layout.dataset]),
            day=layout.days,
        group:
            "day"
        localrule: not workflow.is_main_process
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs(prepare_cost),
        params:
            settings=prepare_settings,
        run:
            run_script("prepare.py", wildcards, input, output, log, params, threads, conda_env)
