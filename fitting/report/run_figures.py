"""The figures of a run, by name."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from fitting.errors import InputError, shorten, suggest
from fitting.execution.status import CONVERGED
from fitting.report.drawing import Drawn, stamped, styled
from fitting.report.figures import (
    backtest,
    changes,
    fit,
    inputs,
    outlook,
    pairs,
    prior_predictive,
    priors,
    profiles,
    residuals,
    scenario,
    series,
    states,
    traces,
    waterfall,
)
from fitting.results.run import Run, keyed_tables

MAX_SERIES, MAX_SCENARIOS = 12, 8  # these keep the page under 5 MB


def figures(run: Run) -> dict[str, Callable[[], Drawn]]:
    """Those of its report. Series and scenarios are numbered, since their names are a user's."""
    summary, sampled = run.results, bool(run.posterior)
    with_data = list(summary.goodness_of_fit.series)[:MAX_SERIES]
    every: dict[str, tuple] = {
        "outlook": (True, outlook.draw),
        "changes": (run.changes and run.changes["earlier_bands"], changes.draw),
        **{
            f"series-{i}": (i <= MAX_SERIES, series.draw, name)
            for i, name in enumerate(summary.study.series, 1)
        },
        **{
            f"scenario-{i}": (i <= MAX_SCENARIOS, scenario.draw, each)
            for i, each in enumerate(summary.scenarios, 1)
        },
        "inputs": (summary.study.inputs, inputs.draw),
        "states": (True, states.draw),
        "fit": (True, fit.draw, with_data),
        "residuals": (True, residuals.draw, with_data),
        "waterfall": (len(summary.least_squares.ends) > 1, waterfall.draw),
        "priors": (sampled, priors.draw),
        "prior-predictive": (sampled, prior_predictive.draw, with_data),
        "traces": (sampled, traces.draw),
        "corner": (sampled and len(summary.least_squares.estimates) > 1, pairs.draw),
        "profiles": (summary.profiles.parameters, profiles.draw),
        "backtest": (summary.backtest.series, backtest.draw),
    }
    return {name: partial(draw, run, *more) for name, (has, draw, *more) in every.items() if has}


def plot(run: Run, name: str) -> Drawn:
    """One of them, or the outlook as the `forecast` or as the model's own `projection`."""
    run = keyed_tables(run)
    known = figures(run) | {"projection": partial(outlook.draw, replace(run, forecast=None))}
    known |= {} if run.forecast is None else {"forecast": known["outlook"]}
    if name not in known:
        raise InputError(f"this run has no figure `{shorten(name)}`; {suggest(name, known)}")
    with styled():
        return stamped(known[name](), run.results.simulated_data, run.status == CONVERGED)
