"""A summary of each parameter and derived quantity, with where its information came from."""

from dataclasses import asdict, replace

import numpy as np

from fitting.assessment import prior_influence
from fitting.assessment.identifiability import Identifiability
from fitting.distributions.priors import Prior
from fitting.inference.parameters import FLAT
from fitting.inference.sampling.chain import Posterior, subsample
from fitting.inference.sampling.convergence import ENSEMBLES, Diagnostics, diagnose
from fitting.problem.problem import Problem
from fitting.summary.estimates import Marginal
from fitting.summary.quantiles import SUMMARY, quantiles

SENSITIVITY_DRAWS = 4096


def log_prior(problem: Problem, draws: np.ndarray) -> np.ndarray:
    """In unconstrained coordinates, where a power of a lognormal prior keeps its median.

    The prior of a partly pooled parameter is that of its centre, so it does not count here.
    """
    space = replace(problem, informed=dict.fromkeys(problem.partly_pooled, FLAT)).space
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

    return {
        name: marginal(
            every[name],
            diagnostics.get(name) or diagnose(every[name].reshape(shape[:2]), ENSEMBLES),
            identifiability.identified.get(name, "weak"),  # a constant owes nothing to the data
            before[name],
            after[name],
            prior_density,
            None if name in problem.partly_pooled else priors.get(name),
        )
        for name in (*problem.names, *problem.design.derived)
    }


@np.errstate(all="ignore")
def marginal(
    values: np.ndarray,
    checked: Diagnostics,
    identified: str,
    before: np.ndarray,
    after: np.ndarray,
    prior_density: np.ndarray,
    prior: Prior | None,
) -> Marginal:
    """`before` is drawn from the prior. `after` is some of the `values`, with their density."""
    return Marginal.of(
        quantiles(values, SUMMARY),
        mean=values.mean(),
        sd=values.std(ddof=1),
        **asdict(checked),
        identified=identified,
        prior_variance_kept=prior_influence.kept_variance(before, after),
        prior_sensitivity=prior_influence.power_sensitivity(after, prior_density),
        prior_conflict=prior is not None and prior_influence.conflicts(prior, before, after),
    )
