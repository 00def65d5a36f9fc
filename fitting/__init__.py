"""Calibrate compartment models to sparse health data."""
