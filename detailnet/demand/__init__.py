"""Population, calibration, demand models and load profiles."""
