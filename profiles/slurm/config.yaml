# snakemake --profile profiles/slurm --configfile FILE,  or  gravflow run FILE --profile slurm
# Memory and time come from the rules, and grow with the degree and with each retry.
executor: slurm
jobs: 200
cores: 16  # at most, for one job; give --cores if your nodes have fewer
retries: 2
latency-wait: 60
keep-going: true
# With sacct, the executor (2.8.0) does not take "CANCELLED by <user>" for a failure, and waits for ever.
slurm-status-command: squeue
# A day's short jobs go to Slurm as one.
groups: [clean=day, downsample=day, ancillary=day, normals=day]
# Name your site's values here, or with --default-resources:
# default-resources: {slurm_partition: short, slurm_account: geodesy}
