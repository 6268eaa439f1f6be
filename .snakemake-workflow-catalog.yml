# How the Snakemake workflow catalogue describes the use of this workflow.
usage:
  mandatory-flags:
    desc: Snakemake's own environment needs gravflow installed, since that plans the run.
    flags: --force-use-threads
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
