# The method as the paper prints it: a fit for every point, and γ from one 900/100 split.
#     snakemake --cores 2 --configfile config/examples/as-published.yaml
name: as-published
fit:
  outputs: pointwise
  folds: 1
