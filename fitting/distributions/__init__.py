"""The priors and the noise models, one to a file."""
