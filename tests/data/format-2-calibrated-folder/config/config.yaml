name: study
cell: config/cells/cell.yaml
inputs: config/inputs.csv
start: as_built
rates: [2]
tests:
  rated: {steps: [Discharge at C/3 until 2.8 V]}
  top_up: {state_of_charge: 0.925, steps: [Charge at 1C until 4.2 V]}
specs:
  rated.capacity: {min: 9.9 Ah}
  top_up.charge_time: {max: 2 min}
target_yield: 97%
end_of_line:
  file: config/tested.csv
  columns: {rated.capacity: {column: Capacity, unit: Ah}}
samples: 12
validation_samples: 6
samples_per_job: 12
points: 3
fit: {order: 1}
figures: {dpi: 30}
