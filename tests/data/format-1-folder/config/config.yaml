# README.md in this folder describes every key.

name: study # results go to results/<name>/
cell: config/cells/made-up-bpx.json
inputs: config/inputs.csv

rates: [1C, 2C]
samples: 14
validation_samples: 4
seed: 2015
samples_per_job: 50
points: 3

fit:
  method: bpdn
  order: 2
  folds: 5
  outputs: modes

# For pass rates: the least capacity that a cell must deliver, by rate.
minimum_capacity:
  1C: 2.33 Ah

figures:
  dpi: 30
