"""Solve a model, and read from the solution what is observed."""
