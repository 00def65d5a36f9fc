"""Where the fitted model tends in the long run."""

import numpy as np

from fitting.analysis.long_run import long_run
from fitting.analysis.system import held_constant
from fitting.inference.sampling.chain import subsample
from fitting.problem.problem import Problem
from fitting.summary.outlook import LongRun
from fitting.summary.quantiles import quantiles

DRAWS = 1024


def assess_long_run(problem: Problem, stored: np.ndarray) -> LongRun:
    """The equilibrium that the `stored` draws tend to, the chance that it is stable, and R0."""
    design, model, draws = problem.design, problem.design.model, subsample(stored, DRAWS)
    if design.conditions:
        nothing = ("equilibrium", "probability_stable", "R0", "probability_R0_above_1")
        note = "The long run is not worked out for a study with conditions."
        return LongRun.of(dict.fromkeys(nothing), note=note)
    values, horizon = problem.quantities(draws), design.calendar.edges[-1:]
    last = {name: curve.at(horizon)[0] for name, curve in design.units[""].curves.items()}
    values |= {name: np.broadcast_to(value, len(draws)) for name, value in last.items()}
    found = long_run(model, {name: values[name] for name in model.parameters})
    held = held_constant(model, {name: values[name][0] for name in model.inputs if name in last})
    settles = not np.isnan(found.equilibrium[:, 0]).all()
    states = zip(model.states, found.equilibrium.T, strict=True)
    summary = LongRun.of(
        equilibrium={state: quantiles(x) for state, x in states} if settles else None,
        probability_stable=found.stable.mean() if settles else None,
        R0=None if found.r0 is None else quantiles(found.r0),
        probability_R0_above_1=None if found.r0 is None else np.mean(found.r0 > 1),
        note=" ".join([*held, found.note]).strip(),
    )
    return summary if len(draws) > 1 else summary.without_uncertainty()
