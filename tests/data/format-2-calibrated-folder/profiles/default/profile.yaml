# Snakemake loads this by itself, and its keys win over those of --profile. So it holds only what
# is right on a cluster too.

# A new process takes as long as a thousand discharges, so simulate runs in Snakemake's own.
force-use-threads: true

# With thousands of ready jobs, choosing the next must not take longer than running it.
scheduler: greedy
max-jobs-per-timespan: 100000/1s

# Carry on after Ctrl-C or a kill.
rerun-incomplete: true
