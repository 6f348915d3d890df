# The paper's study with an adaptive basis in place of all terms up to order 3.
#     snakemake --cores 2 --configfile config/examples/adaptive.yaml
name: adaptive
samples_per_job: 200
fit:
  basis: adaptive
