"""Where the fitted model tends in the long run."""

import numpy as np

from fitting.analysis.long_run import long_run
from fitting.inference.sampling.sampler import subsample
from fitting.problem.problem import Problem
from fitting.summary.outlook import LongRun
from fitting.summary.quantiles import quantiles

DRAWS = 1024


def assess_long_run(problem: Problem, stored: np.ndarray) -> LongRun:
    """The equilibrium that the `stored` draws tend to, the chance that it is stable, and R0."""
    model, draws = problem.study.model, subsample(stored, DRAWS)
    values = problem.quantities(draws)
    found = long_run(model, {name: values[name] for name in model.parameters})
    settles = not np.isnan(found.equilibrium[:, 0]).all()
    states = zip(model.states, found.equilibrium.T, strict=True)
    summary = LongRun.of(
        equilibrium={state: quantiles(x) for state, x in states} if settles else None,
        probability_stable=found.stable.mean() if settles else None,
        R0=None if found.r0 is None else quantiles(found.r0),
        probability_R0_above_1=None if found.r0 is None else np.mean(found.r0 > 1),
        note=found.note,
    )
    return summary if len(draws) > 1 else summary.without_uncertainty()
