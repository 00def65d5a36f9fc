"""The checks that every fit gets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fitting.assessment.combinations import describe
from fitting.assessment.estimates import identified, summarise_posterior
from fitting.assessment.goodness import Replicates, fitted_table, goodness_of_fit, replicate
from fitting.assessment.identifiability import Structure, find_structure
from fitting.assessment.loo import pointwise_loo, summarise_loo
from fitting.assessment.outlook import assess_long_run
from fitting.inference.climbing import guesses
from fitting.inference.density import Coordinates, priors_of
from fitting.inference.least_squares import LeastSquaresFit
from fitting.inference.problem import Problem
from fitting.inference.sampling import Posterior, subsample
from fitting.quantiles import quantiles

PRIOR_DRAWS, PRIOR_REPLICATES = 8192, 1024
MAX_REPLICATED = 3_000_000  # draws times observations; beyond it the draws are thinned
MAX_LOO_DRAWS = 16_384
STRUCTURE_POINTS = 6
PRIOR_STREAM, STRUCTURE_STREAM, REPLICATE_STREAM = 2, 3, 4  # with the seed, name random numbers


@dataclass(frozen=True)
class Assessment:
    summary: dict[str, Any]  # parts of summary.json
    observations: pd.DataFrame
    structure: Structure
    sources: dict[str, str]  # `identified`, for every quantity that varies
    prior: np.ndarray | None = None  # `(draws, parameters)`
    prior_replicates: np.ndarray | None = None  # `(draws, observations)`
    replicates: Replicates | None = None  # of every walker at each of `replicated`
    replicated: np.ndarray | None = None


def draw_prior(problem: Problem, seed: int) -> np.ndarray:
    coordinates = Coordinates(priors_of(problem.study))
    rng = np.random.default_rng([seed, PRIOR_STREAM])
    return coordinates.values(coordinates.draw(PRIOR_DRAWS, rng))


def sources_of_information(
    problem: Problem, stored: np.ndarray, seed: int
) -> tuple[Structure, dict[str, str]]:
    """The structural limits near the `stored` draws, and `identified` for all that varies."""
    rng = np.random.default_rng([seed, STRUCTURE_STREAM])
    draws = subsample(stored, PRIOR_DRAWS)
    lower, upper = np.array([[e.lower, e.upper] for e in problem.study.estimates]).T
    centres = rng.choice(draws, STRUCTURE_POINTS)
    if len(draws) == 1:  # a least-squares estimate may lie on a bound or far along a ridge
        centres[::2] = guesses(problem.study)
    widths = np.linspace(0.1, 0.7, STRUCTURE_POINTS)[:, None]
    vectors = centres * np.exp(widths * rng.standard_normal(centres.shape))
    inside = (lower < vectors) & (vectors < upper)
    structure = find_structure(problem, np.where(inside, vectors, centres))
    prior = draw_prior(problem, seed) if len(draws) > 1 else None
    return structure, identified(problem, structure, prior, draws)


def assess_least_squares(problem: Problem, fit: LeastSquaresFit, seed: int) -> Assessment:
    table = fitted_table(problem, fit.values, None)
    structure, sources = sources_of_information(problem, fit.values[None, None], seed)
    summary = {
        "goodness_of_fit": {"curve": "least squares", **goodness_of_fit(problem, fit, table, None)},
        "identifiability": describe(structure),
        "long_run": assess_long_run(problem, fit.values[None]),
    }
    return Assessment(summary, table, structure, sources)


def assess_posterior(
    problem: Problem, fit: LeastSquaresFit, posterior: Posterior, seed: int
) -> Assessment:
    rng = np.random.default_rng([seed, REPLICATE_STREAM])
    walkers, length, size = posterior.draws.shape
    each = int(np.clip(MAX_REPLICATED // (walkers * len(problem.table)), 4, length))
    replicated = np.linspace(0, length - 1, each).astype(int)
    replicates = replicate(problem, posterior.draws[:, replicated].reshape(-1, size), rng)
    prior, some = draw_prior(problem, seed), subsample(posterior.draws, PRIOR_DRAWS)
    prior_replicates = problem.replicate(problem.predict(prior[:PRIOR_REPLICATES], 1e-6), rng)

    # Along a flat direction the least-squares estimate is arbitrary.
    arbitrary = "flat" in fit.notes
    table = fitted_table(problem, posterior.mode if arbitrary else fit.values, replicates)
    table = table.assign(**{f"prior_{k}": v for k, v in quantiles(prior_replicates.T).items()})
    stride = -(-len(replicates.values) // MAX_LOO_DRAWS)
    table = table.join(pointwise_loo(replicates.log_likelihood[::stride]))

    structure, sources = sources_of_information(problem, posterior.draws, seed)
    summary = {
        "posterior": summarise_posterior(problem, posterior, prior, sources),
        "goodness_of_fit": {
            "curve": "posterior mode" if arbitrary else "least squares",
            **goodness_of_fit(problem, fit, table, replicates),
        },
        "identifiability": describe(structure),
        "loo": summarise_loo(table),
        "long_run": assess_long_run(problem, some),
    }
    return Assessment(
        summary, table, structure, sources, prior, prior_replicates, replicates, replicated
    )
