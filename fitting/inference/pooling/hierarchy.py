"""Sites and their population, as one density.

In unconstrained coordinates, a partly pooled parameter is normal about its centre. Arrays for the
sites are `(sites, walkers, columns)`: first the shared parameters, then the partly pooled, then
each site's own. The population is `(walkers, ...)`: the shared values, the centres, and the logs of
the spreads.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fitting.distributions.priors import Prior
from fitting.inference.objective import Target
from fitting.inference.parameters import ParameterSpace

SPREAD = 0.5  # the default scale of a spread, on a log or a logit scale


class Site(NamedTuple):
    name: str
    target: Target  # whose priors are flat for the pooled parameters
    keys: tuple[str, ...]  # what the other sites call each of its parameters


def default_spread(prior: Prior) -> float:
    """On no such scale, it is half of the prior's standard deviation."""
    if math.isfinite(prior.lower) or math.isfinite(prior.upper):
        return SPREAD
    return float(np.diff(prior.quantile([0.158655, 0.841345]))[0] / 4)


@dataclass(frozen=True, eq=False)
class Hierarchy:
    sites: Sequence[Site]
    shared: Mapping[str, Prior]
    partial: Mapping[str, tuple[Prior, float]]  # the prior of the centre, and the spread's scale

    @cached_property
    def columns(self) -> list[str]:
        own = [key for site in self.sites for key in site.keys]
        return list(dict.fromkeys([*self.shared, *self.partial, *own]))

    @cached_property
    def places(self) -> list[np.ndarray]:
        """The column of each parameter of each site. A site may lack some."""
        return [np.array([self.columns.index(key) for key in site.keys]) for site in self.sites]

    @property
    def pooled(self) -> slice:
        """The partly pooled columns, which are also those of the centres."""
        return slice(len(self.shared), len(self.shared) + len(self.partial))

    @cached_property
    def spread_names(self) -> list[str]:
        taken, names = {*self.shared, *self.partial}, []
        for name in self.partial:
            name += "_spread"
            while name in taken:
                name += "_"
            taken.add(name)
            names.append(name)
        return names

    @cached_property
    def top(self) -> ParameterSpace:
        """Of the population."""
        centres = {name: prior for name, (prior, _) in self.partial.items()}
        spreads = {
            name: Prior("normal", (0.0, scale), 0.0, math.inf)
            for name, (_, scale) in zip(self.spread_names, self.partial.values(), strict=True)
        }
        return ParameterSpace.of({**self.shared, **centres, **spreads})

    @cached_property
    def present(self) -> np.ndarray:
        """`(sites, columns)`: whether the site has a value of its own there."""
        found = np.array([np.isin(np.arange(len(self.columns)), own) for own in self.places])
        found[:, : len(self.shared)] = False
        return found

    @cached_property
    def space(self) -> ParameterSpace:
        """The population, and then each site's values, side by side."""
        priors = dict(zip(self.top.names, self.top.priors, strict=True))
        for index, column in zip(*np.nonzero(self.present), strict=True):
            site, key = self.sites[index], self.columns[column]
            priors[f"{key}[{site.name}]"] = site.target.space.priors[site.keys.index(key)]
        return ParameterSpace.of(priors)

    def places_in_space(self, index: int) -> np.ndarray:
        """Of the parameters of one site."""
        own = len(self.top.names) + np.cumsum(self.present).reshape(self.present.shape)[index] - 1
        return np.where(self.present[index], own, np.arange(len(own)))[self.places[index]]

    def joined(self, population: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Points in `space`."""
        return np.hstack([population, values.transpose(1, 0, 2)[:, self.present]])

    def split(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Copies of the population and the sites' values, from points in `space`."""
        population, shared = points[:, : len(self.top.names)].copy(), len(self.shared)
        values = np.zeros((len(self.sites), len(points), len(self.columns)))
        values.transpose(1, 0, 2)[:, self.present] = points[:, population.shape[1] :]
        values[..., :shared] = population[:, :shared]
        return population, values

    def of_site(
        self, index: int, values: np.ndarray, tolerance: float, checking: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log likelihood with its own parameters' priors, and whether solving failed."""
        target = self.sites[index].target
        prior, likelihood, status = target.log_densities(
            values[:, self.places[index]], tolerance, checking
        )
        return prior + likelihood, status

    def of_population(self, population: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The log density of the partly pooled `values` about their centres: `(sites, walkers)`."""
        centres, log_spreads = population[:, self.pooled], population[:, self.pooled.stop :]
        terms = ((values[..., self.pooled] - centres) * np.exp(-log_spreads)) ** 2 / 2 + log_spreads
        return -np.sum(terms * self.present[:, None, self.pooled], axis=2)

    @np.errstate(all="ignore")
    def log_densities(
        self, unconstrained: np.ndarray, tolerance: float, checking: bool = False
    ) -> np.ndarray:
        """As an `Objective` has them, for points in `space`."""
        population, values = self.split(unconstrained)
        own, status = zip(
            *(self.of_site(i, x, tolerance, checking) for i, x in enumerate(values)), strict=True
        )
        prior = self.top.log_prior(population) + self.of_population(population, values).sum(axis=0)
        return np.array([prior, np.sum(own, axis=0), np.max(status, axis=0)])
