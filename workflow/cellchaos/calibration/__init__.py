"""Bayesian calibration of a cell to measured curves (see docs/calibration.md)."""
