"""Files of time, current and voltage, as cyclers write them. Nothing here knows the model."""
