"""The noise models. A new one needs a row in `NOISES` and a branch in `log_density`.

Each has up to two arguments, `a` and `b`. The functions of scalars use plain arithmetic, since
the kernel compiles them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Noise:
    keys: tuple[str, ...]  # what a study gives for `a` and `b`; binomial's `a` is the file's `n`
    values: Literal["real", "positive", "count"]
    distribution: Callable[..., Any]  # from scipy.stats, the expected value, a and b
    residual: Callable[..., np.ndarray]  # the signed root of the deviance, from y, mean, a and b


def _root(difference: np.ndarray, half_deviance: np.ndarray) -> np.ndarray:
    return np.sign(difference) * np.sqrt(2 * np.maximum(half_deviance, 0))


def _poisson_part(y: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """y log(y / mean) - (y - mean), without cancellation where the two are close."""
    return np.where(y > 0, -y * np.log1p((mean - y) / y), 0) + (mean - y)


def _negbin_residual(y: np.ndarray, mean: np.ndarray, k: np.ndarray, _: Any) -> np.ndarray:
    shift = (mean - y) / (y + k)
    return _root(y - mean, _poisson_part(y, mean) + (y + k) * (np.log1p(shift) - shift))


def _binomial_residual(y: np.ndarray, p: np.ndarray, n: np.ndarray, _: Any) -> np.ndarray:
    return _root(y - n * p, _poisson_part(y, n * p) + _poisson_part(n - y, n * (1 - p)))


def _student_residual(y: np.ndarray, mean: np.ndarray, sigma: Any, df: Any) -> np.ndarray:
    return _root(y - mean, (df + 1) / 2 * np.log1p(((y - mean) / sigma) ** 2 / df))


NOISES = {
    "normal": Noise(
        ("sigma",), "real", lambda s, m, a, _: s.norm(m, a), lambda y, m, a, _: (y - m) / a
    ),
    "lognormal": Noise(
        ("sigma",),
        "positive",
        lambda s, m, a, _: s.lognorm(a, scale=m),
        lambda y, m, a, _: np.log(y / m) / a,
    ),
    "student": Noise(("sigma", "df"), "real", lambda s, m, a, b: s.t(b, m, a), _student_residual),
    "poisson": Noise(
        (),
        "count",
        lambda s, m, *_: s.poisson(m),
        lambda y, m, *_: _root(y - m, _poisson_part(y, m)),
    ),
    "negbin": Noise(
        ("dispersion",),
        "count",
        lambda s, m, k, _: s.nbinom(np.minimum(k, 1e9), 1 / (1 + m / np.minimum(k, 1e9))),
        _negbin_residual,
    ),
    "binomial": Noise(
        (), "count", lambda s, p, n, _: s.binom(np.rint(n).astype(int), p), _binomial_residual
    ),
}
NORMAL, LOGNORMAL, STUDENT, POISSON, NEGBIN, BINOMIAL = range(len(NOISES))

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
ROUNDING = 1e-6  # an expected count this far below zero is the solver's error, and counts as zero


def constant_part(noise: int, y: float, a: float) -> float:
    """The part of the log density that no parameter changes."""
    if noise in (NORMAL, STUDENT):
        return -_LOG_ROOT_TWO_PI
    if noise == LOGNORMAL:
        return -_LOG_ROOT_TWO_PI - math.log(y)
    if noise == BINOMIAL:
        return math.lgamma(a + 1) - math.lgamma(y + 1) - math.lgamma(a - y + 1)
    return -math.lgamma(y + 1)


def log_density(noise: int, y: float, mean: float, a: float, b: float) -> float:
    """The rest of the log density of `y`; NaN or -inf where the arguments are impossible."""
    if noise == NORMAL:
        return -0.5 * ((y - mean) / a) ** 2 - math.log(a)
    if noise == LOGNORMAL:
        return -0.5 * (math.log(y / mean) / a) ** 2 - math.log(a)
    if noise == STUDENT:
        tail = (b + 1) / 2 * math.log1p(((y - mean) / a) ** 2 / b)
        return _log_rising(b / 2, 0.5) - math.log(a) - tail
    if not mean >= -ROUNDING:
        return -math.inf
    mean = max(mean, 0.0)
    successes = y * math.log(mean) if y > 0 else 0.0
    if noise == POISSON:
        return successes - mean
    if noise == NEGBIN:
        return successes + _log_rising(a, y) - (y + a) * math.log1p(mean / a)
    if mean > 1 + ROUNDING:
        return -math.inf
    return successes + ((a - y) * math.log1p(-min(mean, 1.0)) if a > y else 0.0)


def log_between(noise: int, least: float, limit: float, mean: float, a: float, b: float) -> float:
    """The log probability of a hidden value: below `limit`, and `least` or more unless NaN."""
    if not a > 0:
        return -math.inf
    if noise in (POISSON, NEGBIN, BINOMIAL):
        total, last = -math.inf, math.ceil(min(limit, a + 1) if noise == BINOMIAL else limit)
        for count in range(math.ceil(least) if least > 0 else 0, last):
            y = float(count)
            total = np.logaddexp(
                total, constant_part(noise, y, a) + log_density(noise, y, mean, a, b)
            )
        return total
    if math.isnan(least) or (noise == LOGNORMAL and least <= 0):
        return _log_below(noise, limit, mean, a, b)
    if noise != LOGNORMAL and least > mean:  # the mirror image keeps its digits
        least, limit = 2 * mean - limit, 2 * mean - least
    upper = _log_below(noise, limit, mean, a, b)
    return upper + math.log1p(-math.exp(_log_below(noise, least, mean, a, b) - upper))


def _log_below(noise: int, limit: float, mean: float, a: float, b: float) -> float:
    if noise in (NORMAL, LOGNORMAL):
        z = (limit - mean if noise == NORMAL else math.log(limit / mean)) / a
        if z < -30:  # erfc would underflow
            return -0.5 * z * z - math.log(-z) - _LOG_ROOT_TWO_PI - 1 / (z * z)
        return math.log(0.5 * math.erfc(-z / math.sqrt(2)))
    return math.log(_student_below((limit - mean) / a, b))


def _log_rising(k: float, y: float) -> float:
    """log(gamma(k + y) / gamma(k) / k^y). Stirling's series keeps its digits for a large k."""
    if not k > 10:
        return math.lgamma(k + y) - math.lgamma(k) - y * math.log(k)
    return (k + y - 0.5) * math.log1p(y / k) - y + _stirling(k + y) - _stirling(k)


def _stirling(x: float) -> float:
    r = 1 / x
    return r * (1 / 12 - r * r * (1 / 360 - r * r * (1 / 1260 - r * r / 1680)))


def _student_below(z: float, df: float) -> float:
    """Student's distribution function, by the series for the incomplete beta (DLMF 8.17.8)."""
    x = df / (df + z * z)
    near_centre = x > 0.5 and z * z < 16
    p, q, w = (0.5, df / 2, z * z / (df + z * z)) if near_centre else (df / 2, 0.5, x)
    term = total = 1.0
    for n in range(100_000):
        term *= w * (p + q + n) / (p + 1 + n)
        total += term
        if not term > 1e-16 * total:
            break
    log_beta = math.lgamma(p) + math.lgamma(q) - math.lgamma(p + q)
    part = total / p * math.exp(p * math.log(w) + q * math.log1p(-w) - log_beta) if w > 0 else 0.0
    tail = (1 - part) / 2 if near_centre else part / 2
    return tail if z < 0 else 1 - tail


COMPILED = (
    constant_part,
    log_density,
    log_between,
    _log_below,
    _log_rising,
    _stirling,
    _student_below,
)
