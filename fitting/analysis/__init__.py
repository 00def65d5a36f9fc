"""What a model's equations imply: equilibria, stability, R0, sweeps and sensitivity."""
