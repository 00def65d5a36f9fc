"""The posterior density, least squares, sampling and convergence."""
