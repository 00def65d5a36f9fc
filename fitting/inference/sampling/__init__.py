"""The posterior, with emcee."""
