"""The scale on which a series' trend is Gaussian, and how an observation bears on it."""

from dataclasses import dataclass
from functools import reduce
from typing import Literal

import numpy as np
from scipy import special

NODES, WEIGHTS = special.roots_hermitenorm(16)
POWERS = NODES ** np.arange(3)[:, None]
LOG_WEIGHTS = np.log(WEIGHTS / WEIGHTS.sum())
LARGE_COUNT = 50  # from here the likelihood of a Poisson count's log rate is taken to be normal
NARROW = 10  # a hidden count with fewer possible values is summed over them
MAX_RATE = 1e15  # numpy draws no Poisson count beyond about 1e18


@dataclass(frozen=True)
class Scale:
    """Logs of positive values, logits of shares of `size`, or else values in units of `size`."""

    link: Literal["log", "logit", "identity"] = "log"
    size: float = 1.0
    bounds: tuple[float, float] = (-np.inf, np.inf)  # of values that have no link to hold them
    counts: bool = False  # Poisson on logs, and binomial on logits

    def clipped(self, values: np.ndarray) -> np.ndarray:
        """Within the possible values."""
        return np.clip(values, *((0, self.size) if self.link == "logit" else self.bounds))

    def forward(self, values: np.ndarray) -> np.ndarray:
        """From values to the trend's scale. A value on the edge of its range lies just inside."""
        values = values / self.size
        if self.link == "logit":
            return special.logit(np.clip(values, 1e-12, 1 - 1e-12))
        return np.log(np.maximum(values, 1e-300)) if self.link == "log" else values

    def inverse(self, trend: np.ndarray) -> np.ndarray:
        if self.link == "logit":
            return self.size * special.expit(trend)
        return self.size * (np.exp(np.minimum(trend, 80)) if self.link == "log" else trend)

    def shifted(self, values: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """Values that are moved by so much on the trend's scale."""
        if self.link == "logit":
            return self.inverse(self.forward(values) + shift)
        return values * np.exp(shift) if self.link == "log" else values + self.size * shift

    def slope(self, value: float) -> float:
        """Of `forward`."""
        if self.link == "logit":
            return self.size / (value * (self.size - value))
        return 1 / (value if self.link == "log" else self.size)

    def sample(
        self, trend: np.ndarray, exposure: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """What `trend` gives, with the noise of counting. A binomial count comes as a share."""
        rates = self.inverse(trend)
        if not self.counts:
            return exposure * rates
        known = np.nan_to_num(rates)
        if self.link == "logit":
            counts = rng.binomial(exposure.astype(int), known) / exposure
        else:
            counts = rng.poisson(np.minimum(known * exposure, MAX_RATE))
        return np.where(np.isnan(rates), np.nan, counts)


@dataclass(frozen=True)
class Observation:
    """It lies from `low` to `high`, which differ only if it is hidden."""

    low: float
    high: float
    exposure: float  # the length of a total's period, the size of a sample, or 1
    se: float = 0.0

    def rough(self, scale: Scale) -> tuple[float, float]:
        """About where it lies on the trend's scale, and the variance of that."""
        low = self.low if np.isfinite(self.low) else min(0, self.high)
        middle, width = (low + self.high) / 2, self.high - low
        if scale.counts:
            shares = scale.link == "logit"
            rest = self.exposure - min(middle, self.exposure) + 0.5 if shares else self.exposure
            variance = 1 / (middle + 0.5) + shares / rest + (width / (middle + 0.5)) ** 2
            return float(np.log((middle + 0.5) / rest)), variance
        rate = middle / self.exposure
        spread = scale.slope(rate) * np.hypot(self.se, width / 2) / self.exposure
        return float(scale.forward(np.array(rate))), float(spread**2)

    def update(
        self, scale: Scale, mean: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Its log probability under normal forecasts of the trend, and their new moments."""
        if not scale.counts and self.low < self.high:
            return self._update_hidden(scale, mean, variance)
        centre, noise = self.rough(scale)
        if not scale.counts:
            jacobian = scale.slope(self.high / self.exposure) / self.exposure
            return _update_normal(mean, variance, centre, noise, np.log(jacobian))
        if scale.link == "log" and self.low == self.high >= LARGE_COUNT:
            centre = special.digamma(self.high) - np.log(self.exposure)
            return _update_normal(mean, variance, centre, 1 / (self.high - 0.5), -np.log(self.high))
        # Gauss-Hermite quadrature, about where the forecast and the count agree.
        gain = variance / (variance + 2 * noise)
        near, sd = mean + gain * (centre - mean), np.sqrt(gain * 2 * noise)
        trend = near + np.multiply.outer(NODES, sd)
        terms = self._log_count(scale, trend) - (trend - mean) ** 2 / (2 * variance)
        terms.T[:] += LOG_WEIGHTS + NODES**2 / 2
        top = terms.max(axis=0)
        total, first, second = np.tensordot(POWERS, np.exp(terms - top), 1)
        shift = first / total
        left = np.clip(sd**2 * (second / total - shift**2), sd**2 / 16, variance)
        return top + np.log(total * sd / np.sqrt(variance)), near + sd * shift, left

    def _log_count(self, scale: Scale, trend: np.ndarray) -> np.ndarray:
        """The log probability that the count lies within its limits."""
        n, shares = self.exposure, scale.link == "logit"
        least, most = max(self.low, 0), min(self.high, n) if shares else self.high
        if most - least >= NARROW:
            return _log_between(least, most, n, scale.inverse(trend), shares)

        def log_term(y: float) -> np.ndarray:
            if shares:
                return y * trend - special.betaln(y + 1, n - y + 1) - np.log1p(n)
            return y * trend + (y * np.log(n) - special.gammaln(y + 1))

        total = reduce(np.logaddexp, map(log_term, np.arange(least, max(least, most) + 1)))
        return total - n * (np.logaddexp(0, trend) if shares else scale.inverse(trend))

    def _update_hidden(
        self, scale: Scale, mean: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The moments of a truncated normal."""
        ends, sd = scale.forward(np.array([self.low, self.high]) / self.exposure), np.sqrt(variance)
        low, high = np.clip(np.subtract.outer(ends, mean) / sd, -1e6, 1e6)
        a, b = np.where(low > 0, [-high, -low], [low, high])  # the mirror image keeps its digits
        mass = special.log_ndtr(b)
        mass += np.log1p(-np.exp(np.minimum(special.log_ndtr(a) - mass, -1e-12)))
        at_low, at_high = (np.exp(_log_normal(x, 1.0) - mass) for x in (low, high))
        shift = np.clip(at_low - at_high, low, high)
        left = np.clip(1 + low * at_low - high * at_high - shift**2, 1e-6, 1)
        return mass, mean + sd * shift, variance * left


def _update_normal(
    mean: np.ndarray, variance: np.ndarray, centre: float, noise: float, log_jacobian: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    total = variance + noise
    density, gain = _log_normal(centre - mean, total) + log_jacobian, variance / total
    return density, mean + gain * (centre - mean), gain * noise


def _log_between(least: float, most: float, n: float, rate: np.ndarray, shares: bool) -> np.ndarray:
    """The log probability that a binomial or Poisson count is from `least` to `most`."""

    def at_least(count: float) -> np.ndarray | float:
        if count <= 0 or (shares and count > n):
            return float(count <= 0)
        if shares:
            return special.betainc(count, n - count + 1, rate)
        return special.gammainc(count, n * rate)

    return np.log(np.maximum(at_least(least) - at_least(most + 1), np.full(rate.shape, 1e-300)))


def _log_normal(gap: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    return -0.5 * (gap**2 / variance + np.log(2 * np.pi * variance))
