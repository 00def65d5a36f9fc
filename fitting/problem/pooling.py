"""The one way into pooling, for sites and for conditions alike: each unit is a problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fitting.execution.budget import TimeBudget
from fitting.execution.progress import Progress, silent
from fitting.execution.settings import Settings
from fitting.inference.estimation import Estimation, estimate, optimise
from fitting.inference.parameters import FLAT
from fitting.inference.pooling.hierarchy import Hierarchy, Site, default_spread
from fitting.inference.pooling.population import Population
from fitting.inference.pooling.sampler import part_of, population_of, sample_pooled
from fitting.inference.sampling.chain import Posterior
from fitting.inference.sampling.density import Density
from fitting.inference.sampling.tempering import temper
from fitting.problem.problem import Problem


@dataclass(frozen=True)
class Joint:
    """The posterior of several units together."""

    hierarchy: Hierarchy
    posterior: Posterior

    @property
    def population(self) -> Population:
        return population_of(self.hierarchy, self.posterior)

    def part(self, names: Sequence[str], *units: int) -> Posterior:
        """Of these parameters, which belong to those units."""
        places: dict[str, int] = {}
        for unit in units:
            own = self.hierarchy.sites[unit].target.space.names
            places |= zip(own, self.hierarchy.places_in_space(unit), strict=True)
        return part_of(self.posterior, np.array([places.get(name, 0) for name in names]))


def hierarchy_of(units: Sequence[Problem]) -> Hierarchy:
    shared, partial, sites = {}, {}, []
    for problem in units:
        estimates, [unit] = problem.design.estimates, problem.design.units.values()
        for each, prior in zip(estimates, problem.space.priors, strict=True):
            if each.pool == "shared":
                shared[each.name] = prior
            elif each.pool == "partial":
                partial[each.key.name] = prior, each.spread or default_spread(prior)
        flat = replace(problem, informed={e.name: FLAT for e in estimates if e.pool != "none"})
        sites.append(Site(unit.name, flat, tuple(each.key.name for each in estimates)))
    return Hierarchy(sites, shared, partial)


def pool(
    units: Sequence[Problem],
    alone: Sequence[np.ndarray],
    rng: np.random.Generator,
    settings: Settings,
    budget: TimeBudget,
    progress: Progress,
) -> Joint:
    """`alone` has rough draws of each unit without the others, to start from."""
    hierarchy = hierarchy_of(units)
    joint = sample_pooled(hierarchy, alone, rng, budget, settings.ess, settings.cores, progress)
    return Joint(hierarchy, joint)


def estimate_units(
    problem: Problem,
    settings: Settings,
    budget: TimeBudget,
    earlier: np.ndarray | None = None,
    progress: Progress = silent,
) -> Estimation:
    """As `estimate`, but the problem's own units are pooled if its design says so."""
    if settings.method == "lsq" or not problem.design.pools_conditions:
        return estimate(problem, settings, budget, earlier, progress)
    best, rng = optimise(problem, settings, budget, progress)
    units, alone = list(map(Problem.of, problem.design.apart())), []
    with budget.stage("sampling"):
        for unit in units:  # it starts from tempered particles, or failing those from least squares
            particles = temper(Density(unit), rng, budget.part(1 / len(units)))
            own = best.values[None, [problem.names.index(name) for name in unit.names]]
            alone.append(unit.space.constrain(particles) if len(particles) else own)
        joint = pool(units, alone, rng, settings, budget, progress)
    posterior = joint.part(problem.names, *range(len(units)))
    return Estimation(best, posterior, population=joint.population)
