"""The scale on which a series' trend is Gaussian, and how an observation bears on it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

NODES, WEIGHTS = special.roots_hermitenorm(20)
LOG_WEIGHTS = np.log(WEIGHTS / WEIGHTS.sum())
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
            total, jacobian = variance + noise, scale.slope(self.high / self.exposure)
            density = _log_normal(centre - mean, total) + np.log(jacobian / self.exposure)
            return density, mean + variance / total * (centre - mean), variance * noise / total
        # Gauss-Hermite quadrature, about where the forecast and the count agree.
        gain = variance / (variance + 2 * noise)
        near, spread = mean + gain * (centre - mean), gain * 2 * noise
        trend = near + np.sqrt(spread) * NODES[:, None]
        terms = self._log_count(scale, trend) + _log_normal(trend - mean, variance)
        terms += LOG_WEIGHTS[:, None] - _log_normal(trend - near, spread)
        top = terms.max(axis=0)
        weights = np.exp(terms - top)
        total = weights.sum(axis=0)
        new = np.sum(weights * trend, axis=0) / total
        left = np.sum(weights * (trend - new) ** 2, axis=0) / total
        return top + np.log(total), new, np.clip(left, spread / 4, variance)

    def _log_count(self, scale: Scale, trend: np.ndarray) -> np.ndarray:
        n, shares = self.exposure, scale.link == "logit"

        def log_probability(y: float) -> np.ndarray:
            if shares:
                ways = -special.betaln(y + 1, n - y + 1) - np.log1p(n)
                return ways + y * trend - n * np.logaddexp(0, trend)
            return y * (trend + np.log(n)) - n * scale.inverse(trend) - special.gammaln(y + 1)

        total = log_probability(least := max(self.low, 0))
        for y in np.arange(least, min(self.high, n) if shares else self.high) + 1:
            total = np.logaddexp(total, log_probability(y))
        return total

    def _update_hidden(
        self, scale: Scale, mean: np.ndarray, variance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The moments of a truncated normal."""
        ends, sd = scale.forward(np.array([self.low, self.high]) / self.exposure), np.sqrt(variance)
        low, high = np.clip((ends[:, None] - mean) / sd, -1e6, 1e6)
        a, b = np.where(low > 0, [-high, -low], [low, high])  # the mirror image keeps its digits
        mass = special.log_ndtr(b)
        mass += np.log1p(-np.exp(np.minimum(special.log_ndtr(a) - mass, -1e-12)))
        at_low, at_high = (np.exp(_log_normal(x, 1.0) - mass) for x in (low, high))
        shift = np.clip(at_low - at_high, low, high)
        left = np.clip(1 + low * at_low - high * at_high - shift**2, 1e-6, 1)
        return mass, mean + sd * shift, variance * left


def _log_normal(gap: np.ndarray, variance: np.ndarray | float) -> np.ndarray:
    return -0.5 * (gap**2 / variance + np.log(2 * np.pi * variance))
