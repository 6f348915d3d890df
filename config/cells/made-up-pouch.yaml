# A made-up graphite/layered-oxide pouch cell of about 10 Ah. Its numbers are of the usual size, but
# belong to no real cell or material.

temperature: 25 °C
current_density: 28.5 # A/m² at 1C, which is 10 A
area: 0.351 # m²
cutoff_voltage: 2.8
upper_voltage: 4.2

thermal:
  density: 2300 # kg/m³
  specific_heat: 1000 # J/(kg K)
  volume: 8.0e-5 # m³
  external_area: 0.03 # m²

electrolyte:
  initial_concentration: 1000
  transference_number: 0.35
  diffusivity: 4.5e-10 * exp(-x / 2200)
  conductivity: 2.6e-3 * x * exp(-x / 1050)
  diffusivity_activation_energy: 17000
  conductivity_activation_energy: 14000

anode:
  thickness: 68 µm
  porosity: 0.30
  bruggeman: 1.8
  filler_fraction: 0.05
  particle_radius: 6 µm
  max_concentration: 30500
  initial_stoichiometry: 0.82
  diffusivity: 3.0e-14
  conductivity: 50
  rate_constant: 1.2e-11
  diffusivity_activation_energy: 30000
  rate_constant_activation_energy: 45000
  ocp: 0.105 + 1.1*exp(-70*x) + 0.2*exp(-9*x) - 0.02*tanh(20*(x - 0.5))

separator:
  thickness: 16 µm
  porosity: 0.42
  bruggeman: 2

cathode:
  thickness: 52 µm
  porosity: 0.26
  bruggeman: 1.6
  filler_fraction: 0.08
  particle_radius: 4 µm
  max_concentration: 49000
  initial_stoichiometry: 0.26
  diffusivity: 1.5e-14
  conductivity: 10
  rate_constant: 2.5e-11
  diffusivity_activation_energy: 20000
  rate_constant_activation_energy: 35000
  ocp: 4.72 - 2.05*x + 1.05*x**2 - 0.12*x**3 - 0.6*exp(50*(x - 1))
