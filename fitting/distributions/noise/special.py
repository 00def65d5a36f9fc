"""Functions that several noise models share. The first four are of floats, and are compiled."""

import math

import numpy as np

LOG_TWO = math.log(2)
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
ROUNDING = 1e-6  # an expected count this far below zero is the solver's error, and counts as zero


def log_normal_below(z: float) -> float:
    if z < -30:  # erfc would underflow
        return -0.5 * z * z - math.log(-z) - LOG_ROOT_TWO_PI - 1 / (z * z)
    return math.log(0.5 * math.erfc(-z / math.sqrt(2)))


def log_power(mean: float, y: float) -> float:
    """y log(mean) for a count y; -inf if the mean is negative."""
    if not mean >= -ROUNDING:
        return -math.inf
    return y * math.log(max(mean, 0.0)) if y > 0 else 0.0


def log_rising(k: float, y: float) -> float:
    """log(gamma(k + y) / gamma(k) / k^y). Stirling's series keeps its digits for a large k."""
    if not k > 10:
        return math.lgamma(k + y) - math.lgamma(k) - y * math.log(k)
    return (k + y - 0.5) * math.log1p(y / k) - y + _stirling(k + y) - _stirling(k)


def _stirling(x: float) -> float:
    r = 1 / x
    return r * (1 / 12 - r * r * (1 / 360 - r * r * (1 / 1260 - r * r / 1680)))


def signed_root(difference: np.ndarray, half_deviance: np.ndarray) -> np.ndarray:
    return np.sign(difference) * np.sqrt(2 * np.maximum(half_deviance, 0))


def poisson_part(y: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """y log(y / mean) - (y - mean), without cancellation where the two are close."""
    return np.where(y > 0, -y * np.log1p((mean - y) / y), 0) + (mean - y)


def log_laplace_below(z: float) -> float:
    return z - LOG_TWO if z < 0 else math.log1p(-0.5 * math.exp(-z))
