"""A summary of each parameter and derived quantity, with where its information came from."""

from dataclasses import asdict

import numpy as np

from fitting.assessment import prior_influence
from fitting.assessment.identifiability import Identifiability
from fitting.inference.sampling.convergence import diagnose
from fitting.inference.sampling.sampler import Posterior, subsample
from fitting.inference.sampling.warm_up import ENSEMBLES
from fitting.problem.problem import Problem
from fitting.summary.estimates import Marginal
from fitting.summary.quantiles import SUMMARY, quantiles

SENSITIVITY_DRAWS = 4096


def log_prior(problem: Problem, draws: np.ndarray) -> np.ndarray:
    """In unconstrained coordinates, where a power of a lognormal prior keeps its median."""
    space = problem.space
    return space.log_prior(space.unconstrain(draws))


def summarise_posterior(
    problem: Problem, posterior: Posterior, identifiability: Identifiability
) -> dict[str, Marginal]:
    shape = posterior.draws.shape
    some = subsample(posterior.draws, SENSITIVITY_DRAWS)
    every = problem.quantities(posterior.draws.reshape(-1, shape[-1]))
    before, after = problem.quantities(identifiability.prior), problem.quantities(some)
    prior_density = log_prior(problem, some)
    diagnostics = dict(zip(problem.names, posterior.diagnostics, strict=True))
    priors = dict(zip(problem.names, problem.space.priors, strict=True))

    summary = {}
    for name in (*problem.names, *problem.study.derived):
        values = every[name]
        checked = diagnostics.get(name) or diagnose(values.reshape(shape[:2]), ENSEMBLES)
        with np.errstate(all="ignore"):
            summary[name] = Marginal.of(
                quantiles(values, SUMMARY),
                mean=values.mean(),
                sd=values.std(ddof=1),
                **asdict(checked),
                # A constant owes nothing to the data.
                identified=identifiability.identified.get(name, "weak"),
                prior_variance_kept=prior_influence.kept_variance(before[name], after[name]),
                prior_sensitivity=prior_influence.power_sensitivity(after[name], prior_density),
                prior_conflict=name in priors
                and prior_influence.conflicts(priors[name], before[name], after[name]),
            )
    return summary
