temperature: 298.15
current_density: 28.5
cutoff_voltage: 2.8
electrolyte: {initial_concentration: 1000.0, transference_number: 0.35, diffusivity: 4.5e-10
    * exp(-x / 2200), conductivity: 0.0026 * x * exp(-x / 1050), diffusivity_activation_energy: 17000.0,
  conductivity_activation_energy: 14000.0}
anode: {particle_radius: 6.0e-06, max_concentration: 30500.0, initial_stoichiometry: 0.82,
  diffusivity: 3.0e-14, rate_constant: 7.953698637138364e-12, ocp: 0.105 + 1.1 * exp(-70
    * x) + 0.2 * exp(-9 * x) - 0.02 * tanh(20 * (x - 0.5)), diffusivity_activation_energy: 30000.0,
  rate_constant_activation_energy: 45000.0, thickness: 6.8e-05, porosity: 0.3, bruggeman: 1.8,
  filler_fraction: 0.05, conductivity: 50.0}
separator: {thickness: 1.6e-05, porosity: 0.42, bruggeman: 2.0}
cathode: {particle_radius: 4.0e-06, max_concentration: 49000.0, initial_stoichiometry: 0.2600000000000001,
  diffusivity: 1.5e-14, rate_constant: 2.5e-11, ocp: 4.72 - 2.05 * x + 1.05 * x **
    2 - 0.12 * x ** 3 - 0.6 * exp(50 * (x - 1)), diffusivity_activation_energy: 20000.0,
  rate_constant_activation_energy: 35000.0, thickness: 5.2e-05, porosity: 0.26, bruggeman: 1.6,
  filler_fraction: 0.08, conductivity: 10.0}
area: 0.351
upper_voltage: 4.2
thermal: {density: 2300.0, specific_heat: 1000.0, volume: 8.0e-05, external_area: 0.03}
contact_resistance: 4.68668338787036e-05
calibration:
  summary: 'Calibrated by cellchaos to: 1C.csv (2.4 mV off, +1.7% in capacity). No
    curve was left out as a check.'
  coverage: {rate: 0.99995, coldest: 298.15, warmest: 298.15}
  doubt:
    contact_resistance: [-0.00240313, 0.000874272]
    anode.rate_constant: [-0.448413, -0.187546]
