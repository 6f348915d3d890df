name: study
cell: config/cells/made-up-bpx.json
start: as_built
rates: [2C]
tests:
  pulse: {state_of_charge: 0.5, steps: [Discharge at 2C for 10 seconds]}
specs:
  2C.capacity: {min: 2.2 Ah}
target_yield: 99%
correlations:
  - [cathode.loading, anode.diffusivity, 0.3]
samples: 12
validation_samples: 3
samples_per_job: 12
points: 3
fit: {basis: adaptive}
