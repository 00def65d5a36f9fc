"""The noise models. Each file defines one as `NOISE`, and a study calls it by the file's name."""

from importlib import import_module

from fitting.distributions.noise.definition import Noise

NAMES = ("normal", "lognormal", "student", "poisson", "negbin", "binomial", "laplace", "loglaplace")
NOISES: dict[str, Noise] = {name: import_module(f"{__name__}.{name}").NOISE for name in NAMES}
