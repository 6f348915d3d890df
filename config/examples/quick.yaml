# A rough first look, with pass rates.
#     snakemake --cores 2 --configfile config/examples/quick.yaml
name: quick
rates: [1C, 4C]
samples: 150
validation_samples: 100
fit:
  order: 2
minimum_capacity: # mAh/cm²
  1C: 2.55
  4C: 0.85
