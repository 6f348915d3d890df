# snakemake --profile profiles/slurm      (see docs/slurm.md; profiles/default applies as well)

executor: slurm
jobs: 50
local-cores: 2 # for the trivial rules, which are marked `localrule` and stay on the login node
latency-wait: 60
slurm-init-seconds-before-status-checks: 10

# The default study becomes 33 simulate jobs instead of 6,003.
config:
  samples_per_job: 200

# Each retry gets more memory and time.
retries: 2

# MB and minutes, from benchmarks/study.py with room to spare. The other rules hold their own
# measured figures, because those depend on the size of the study, and double them on each retry.
set-resources:
  simulate:
    mem_mb: 800 * attempt # most of it for the one job that compiles the solver
    runtime: 10 * attempt

# Name your account and partition here, if the cluster's defaults will not do:
# default-resources:
#   slurm_account: my-project
#   slurm_partition: short
