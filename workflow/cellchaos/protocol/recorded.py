"""What the solver records at each of its time steps."""

SERIES = (
    "voltage",  # V
    "electrolyte_anode",  # this and the next four in mol/m³, at the middle of their layer
    "electrolyte_separator",
    "electrolyte_cathode",
    "surface_anode",
    "surface_cathode",
)
# Time (s), charge (Ah) and energy (Wh) count from the start of a step.
COLUMNS = ("time", *SERIES, "current", "charge", "energy", "temperature", "anode_potential")
TIME = COLUMNS.index("time")
VOLTAGE = COLUMNS.index("voltage")
ELECTROLYTE = COLUMNS.index("electrolyte_anode")  # the first of three
SURFACE = COLUMNS.index("surface_anode")  # the first of two
CURRENT = COLUMNS.index("current")
CHARGE = COLUMNS.index("charge")
ENERGY = COLUMNS.index("energy")
TEMPERATURE = COLUMNS.index("temperature")
ANODE_POTENTIAL = COLUMNS.index("anode_potential")
