"""Bands, scenarios and probabilities, from the posterior draws."""
