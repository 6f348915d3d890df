"""The equations: balances, kinetics, particles, heat and the terminals."""
