name: production-line
cell: config/cells/made-up-pouch.yaml
inputs: tests/data/line/inputs.csv
start: as_built

correlations: # a heavier coating springs back further after the calender
  - [cathode.loading, cathode.calendered_thickness, 0.6]
  - [anode.loading, anode.calendered_thickness, 0.5]

rates: []
tests:
  rated:
    steps: [Discharge at C/3 until 2.8 V]
  pulse:
    state_of_charge: 0.5
    steps: [Discharge at 2C for 10 seconds]
  fast_charge:
    state_of_charge: 0.1
    temperature: 20 °C
    heat_transfer: 25
    steps: [Charge at 1C until 4.2 V, Hold at 4.2 V until C/10]

specs:
  rated.capacity: {min: 9.95 Ah, max: 10.45 Ah}
  pulse.resistance: {max: 8.2 mΩ}
  fast_charge.plating_margin: {min: 3 mV}
  fast_charge.charge_time: {max: 71.2 min}
target_yield: 99%

samples: 500
validation_samples: 1000
samples_per_job: 100
fit:
  basis: adaptive
