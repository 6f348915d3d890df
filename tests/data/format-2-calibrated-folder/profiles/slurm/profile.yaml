# snakemake --profile profiles/slurm      (see docs/slurm.md; profiles/default applies as well)

executor: slurm
jobs: 50
local-cores: 2 # for the trivial rules, which are marked `localrule` and stay on the login node
latency-wait: 60
slurm-init-seconds-before-status-checks: 10

# The default study becomes 33 simulate jobs instead of 6,003.
config:
  samples_per_job: 200

# Each rule asks for the memory and time that the study's size needs, and a retry for twice that.
retries: 2

# Name your account and partition here, if the cluster's defaults will not do:
# default-resources:
#   slurm_account: my-project
#   slurm_partition: short
