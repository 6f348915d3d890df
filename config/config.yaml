# The study of Hadigol, Maute and Doostan (2015). README.md in this folder describes every key.

name: paper # results go to results/<name>/
cell: config/cells/lco.yaml # or a BPX .json
inputs: config/inputs.csv

rates: [0.25, 1, 4]
samples: 1000
validation_samples: 1000
seed: 2015
samples_per_job: 1
points: 50

fit:
  method: bpdn
  order: 3
  folds: 5
  outputs: modes

figures:
  dpi: 200
  sobol_threshold: 0.01
