"""Physical constants, and the factors between units that the formulas need."""

FARADAY = 96485.33212  # C/mol
GAS_CONSTANT = 8.314462618  # J/(mol K)
SECONDS_PER_HOUR = 3600.0
ZERO_CELSIUS = 273.15  # K
