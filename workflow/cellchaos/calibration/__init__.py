"""A cell fitted to measured curves, with what those leave open (see docs/calibration.md)."""
