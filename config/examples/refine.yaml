# The paper's Algorithm 2: start small, and grow until the largest validation error is 4%.
#     snakemake --cores 2 --configfile config/examples/refine.yaml
name: refine
rates: [1C]
samples: 125
samples_per_job: 125
fit:
  order: 2
refine:
  target: 0.04
  max_samples: 2000
  max_order: 3
