# The LiC6/LiCoO2 cell of Hadigol, Maute and Doostan (2015), in SI units. What their paper leaves
# out is from Subramanian et al. (2009), as tabulated in LIONSIMBA (Torchio et al., 2016).

temperature: 298.15 # K
current_density: 30 # A/m² at 1C
cutoff_voltage: 2.8 # V

electrolyte:
  initial_concentration: 1000 # mol/m³
  transference_number: 0.363
  diffusivity: 7.5e-10 # m²/s
  # S/m, of the concentration x in mol/m³. The fit turns negative above 4260 mol/m³.
  conductivity: 4.1253e-2 + 5.007e-4*x - 4.7212e-7*x**2 + 1.5094e-10*x**3 - 1.6018e-14*x**4

anode:
  thickness: 80.0e-6 # m
  porosity: 0.485
  bruggeman: 4
  filler_fraction: 0.0326
  particle_radius: 2.0e-6 # m
  max_concentration: 30555 # mol/m³
  initial_stoichiometry: 0.8551
  diffusivity: 3.9e-14 # m²/s
  conductivity: 100 # S/m
  rate_constant: 5.03e-11 # m^2.5/(mol^0.5 s)
  # V, of the stoichiometry x
  ocp: >-
    0.7222 + 0.1387*x + 0.029*sqrt(x) - 0.0172/x + 0.0019/x**1.5
    + 0.2808*exp(0.9 - 15*x) - 0.7984*exp(0.4465*x - 0.4108)

separator:
  thickness: 25.0e-6
  porosity: 0.724
  bruggeman: 4

cathode:
  thickness: 88.0e-6
  porosity: 0.385
  bruggeman: 4
  filler_fraction: 0.025
  particle_radius: 2.0e-6
  max_concentration: 51554
  initial_stoichiometry: 0.4955
  diffusivity: 1.0e-14
  conductivity: 100
  rate_constant: 2.334e-11
  ocp: >-
    (-4.656 + 88.669*x**2 - 401.119*x**4 + 342.909*x**6 - 462.471*x**8 + 433.434*x**10)
    / (-1 + 18.933*x**2 - 79.532*x**4 + 37.311*x**6 - 73.083*x**8 + 95.96*x**10)
  ocp_range: [0.43, 1] # the fit has poles at 0.277, 0.423 and 1.004
