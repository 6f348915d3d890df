"""What Python programs call that needs several packages: whole studies, and calibration."""
