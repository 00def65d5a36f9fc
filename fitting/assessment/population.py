"""A summary of what pooled groups or conditions have in common."""

import numpy as np

from fitting.assessment.estimates import SENSITIVITY_DRAWS, marginal
from fitting.assessment.identifiability import DRAWS
from fitting.assessment.prior_influence import informed_by
from fitting.design.definition import Design
from fitting.execution.streams import Stream
from fitting.inference.pooling.population import Population
from fitting.inference.sampling.chain import subsample
from fitting.summary.estimates import Pooling
from fitting.summary.quantiles import quantiles

SCALES = ("plain", "log", "logit")  # by the number of a prior's bounds


def summarise_population(population: Population, design: Design, whole: bool, seed: int) -> Pooling:
    """If the design is the `whole` of the population, nothing else informs what its units share."""
    uninformed = population.shared if whole else ()
    space, posterior, rng = population.space, population.posterior, Stream.POPULATION.of(seed)
    before = space.constrain(space.draw(DRAWS, rng))
    after = subsample(posterior.draws, SENSITIVITY_DRAWS)
    density, spreads = space.log_prior(space.unconstrain(after)), population.spreads
    priors = dict(zip(space.names, space.priors, strict=True))
    scales = {k: SCALES[np.isfinite([priors[k].lower, priors[k].upper]).sum()] for k in spreads}
    about = {each.key.name: each.about for each in design.estimates} | {
        spread: f"standard deviation of {name} between members, on the {scales[name]} scale"
        for name, spread in spreads.items()
    }
    rows = {}
    for i, (name, prior) in enumerate(priors.items()):
        values, checked = posterior.draws[..., i].ravel(), posterior.diagnostics[i]
        source = informed_by(before[:, i], after[:, i])
        found = marginal(values, checked, source, before[:, i], after[:, i], density, prior)
        rows[name] = found.to_json() | {"prior": str(prior), "about": about.get(name, "")}
    free = population.new_member(rng)
    values = space.constrain(np.hstack([free, np.zeros((len(free), len(spreads)))]))
    pooled = {name: i for i, name in enumerate(space.names[: free.shape[1]])}
    return Pooling.of(
        members=population.members,
        population=rows,
        spreads=spreads,
        scales=scales,
        new_member={name: quantiles(values[:, pooled[name]]) for name in spreads},
        informed={
            name: (free[:, i].mean(), free[:, i].std() + 1e-12)
            for name, i in pooled.items()
            if name not in uninformed
        },
    )
