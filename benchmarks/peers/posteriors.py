"""The three posteriors as a user of scipy would write them, in the logs of the parameters.

Only the data and the priors' numbers are taken from the studies.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint
from scipy.special import gammaln

from fitting.design.definition import Design

TOLERANCE = 1e-4  # relative, as allerfit's own while it samples these problems


@dataclass(frozen=True)
class Target:
    name: str
    names: tuple[str, ...]
    ends: np.ndarray  # of the observed periods, from the start
    value: np.ndarray  # (series, periods)
    se: np.ndarray
    location: np.ndarray  # of each prior; of its log, if it is lognormal
    scale: np.ndarray
    lognormal: np.ndarray

    @classmethod
    def of(cls, name: str, design: Design) -> "Target":
        table, priors = design.observations.table, [e.prior for e in design.estimates]
        rows = [table[table["series"] == series.name] for series in design.series]
        lognormal = np.array([prior.family == "lognormal" for prior in priors])
        first, second = np.array([prior.values for prior in priors]).T
        return cls(
            name,
            design.estimated,
            design.calendar.model_time(rows[0]["end"]),
            np.array([each["value"] for each in rows]),
            np.array([each["se"] for each in rows]),
            np.where(lognormal, np.log(first), first),
            second,
            lognormal,
        )

    def __call__(self, logs: np.ndarray) -> float:
        p = np.exp(logs)
        z = (np.where(self.lognormal, logs, p) - self.location) / self.scale
        with np.errstate(all="ignore"):
            likelihood = getattr(self, self.name.replace("-", "_"))(p)
        total = likelihood - z @ z / 2 + logs[~self.lognormal].sum()
        return float(total) if np.isfinite(total) else -np.inf

    def _totals(self, initial: list[float], *rates: float) -> np.ndarray:
        times = np.append(0, self.ends)
        path = odeint(_allergy, [*initial, 0, 0], times, rates, rtol=TOLERANCE, atol=1e-8)
        return np.diff(path[:, 5:], axis=0).T

    def us_children(self, p: np.ndarray) -> float:
        af0, af, vf, ai0, ai, vi, gamma1, gamma2, xf0, xi0 = p.tolist()
        rates = (1, 1, vf, vi, 1 / 18, gamma1, gamma2, 100 / 18, vf * af, vi * ai)
        means = self._totals([100 - xf0 - xi0, xf0, xi0, af0, ai0], *rates) / 3
        return -np.sum(((self.value - means) / self.se) ** 2) / 2

    def zimbabwe(self, p: np.ndarray) -> float:
        mean, k, y = self._totals(p[10:15].tolist(), *p[:10].tolist()), p[15], self.value
        return np.sum(
            gammaln(y + k)
            - gammaln(k)
            + k * np.log(k)
            + y * np.log(mean)
            - (y + k) * np.log(k + mean)
        )

    def lynx_hare(self, p: np.ndarray) -> float:
        path = odeint(
            _predation, p[4:6], self.ends, tuple(p[:4].tolist()), rtol=TOLERANCE, atol=1e-8
        )
        sigma = p[6:, None]
        return -np.sum((np.log(self.value / path.T) / sigma) ** 2 / 2 + np.log(sigma))


def _allergy(y, _, beta1, beta2, vf, vi, mu, gamma1, gamma2, births, supply_f, supply_i):
    s, xf, xi, af, ai = y[:5].tolist()
    food, inhalant = beta1 * s * af, beta2 * s * ai
    return (
        births - food - inhalant - mu * s,
        food - (mu + gamma1) * xf,
        inhalant - (mu + gamma2) * xi,
        supply_f - vf * af,
        supply_i - vi * ai,
        xf,
        xi,
    )


def _predation(y, _, alpha, beta, gamma, delta):
    hare, lynx = y.tolist()
    return (alpha - beta * lynx) * hare, (delta * hare - gamma) * lynx
