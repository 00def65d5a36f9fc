"""What each projection and each scenario's effect rests on."""

from typing import Any

import numpy as np
import sympy as sp

from fitting.analysis.long_run import long_run
from fitting.assessment.estimates import log_prior
from fitting.assessment.identifiability import Structure
from fitting.assessment.prior_influence import power_sensitivity, variance_shares
from fitting.inference.problem import Problem
from fitting.model.algebra import substitute
from fitting.projection.bands import Projection
from fitting.projection.effects import Effects
from fitting.projection.paths import changes_of
from fitting.quantiles import quantiles
from fitting.wording import quoted_list

DRIVERS = 3
MIN_SHARE = 0.02  # of the variance, for a parameter to be named
RESTS_ON = 0.1  # of the variance of a scenario's effect
LONG_RUN_DRAWS = 1024


def assess_projection(
    problem: Problem, projection: Projection, structure: Structure, sources: dict[str, str]
) -> dict[str, Any]:
    """The parts of the summary that depend on the horizon and the scenarios."""
    outlook, sampled = projection.outlook(), len(projection.draws) > 1
    prior_density = log_prior(problem, projection.draws) if sampled else np.zeros(1)
    for series in problem.study.series if sampled else ():
        end = projection.expected[series.name][-1]
        outlook[series.name]["prior_sensitivity"] = power_sensitivity(end, prior_density)
        outlook[series.name]["drivers"] = _drivers(problem, projection.draws, end)
    scenarios = [
        {
            "name": effects.scenario.name,
            "from": effects.scenario.begin,
            "ramp": effects.scenario.ramp,
            "set": table["set"],
            "series": effects.summary,
            "warnings": _warnings(problem, projection.draws, effects, structure, sources),
        }
        for effects, table in zip(
            projection.effects, problem.study.document.get("scenario", []), strict=True
        )
    ]
    found = {
        "series": outlook,
        "draws": len(projection.draws),
        "failed_share": projection.failed_share,
    }
    result = {"projection": found, "scenarios": scenarios}
    return result if sampled else _without_uncertainty(result)


def _without_uncertainty(value: Any) -> Any:
    """One curve has no interval and no probability."""
    if isinstance(value, list):
        return list(map(_without_uncertainty, value))
    if not isinstance(value, dict):
        return value
    blank = ("q2.5", "q97.5", "probability_higher", "probability_of_benefit")
    return {k: None if k in blank else _without_uncertainty(v) for k, v in value.items()}


def _drivers(problem: Problem, draws: np.ndarray, outcome: np.ndarray) -> dict[str, float]:
    shares = variance_shares(draws, outcome)
    top = np.argsort(-shares)[:DRIVERS]
    return {problem.names[i]: float(shares[i]) for i in top if shares[i] >= MIN_SHARE}


def _warnings(
    problem: Problem,
    draws: np.ndarray,
    effects: Effects,
    structure: Structure,
    sources: dict[str, str],
) -> list[str]:
    parameters = problem.study.parameters
    warnings, unfixed = [], []
    if len(draws) == 1:
        warnings.append(
            "Its effect comes from one least-squares estimate. Others that fit about as well may "
            "give quite another; fit again without --method lsq before you rely on it."
        )
    for name, new in changes_of(problem.study, effects.scenario).items():
        ratio = substitute(new / sp.Symbol(name), {k: v for k, v in parameters.items() if v != 0})
        structural = sources.get(name) == "structural"
        if structural and structure.is_structural(ratio):
            warnings.append(
                f"It gives `{name}` a value of its own, but these series cannot fix the scale of "
                f"`{name}`, so the size and even the sign of the effect come from the priors. "
                f'Write the change as a multiple, such as "0.5 * {name}".'
            )
        # Halving one factor of a product that the data fix has a known effect; halving one term
        # of a sum has not. The drivers below tell the two apart, but need draws.
        if sources.get(name) == "weak" or (structural and len(draws) == 1):
            unfixed.append(name)
        elif name not in sources:
            warnings.append(f"It changes `{name}`, whose value was assumed and not estimated.")
    for averted in effects.averted.values():
        drivers = _drivers(problem, draws, averted)
        unfixed += [
            k for k, share in drivers.items() if share > RESTS_ON and sources.get(k) != "data"
        ]
    if unfixed:
        warnings.append(
            f"Its effect rests on {quoted_list(dict.fromkeys(unfixed))}, which "
            "the data did not fix: it follows largely from the model and the priors."
        )
    if failed := max(summary["failed_share"] for summary in effects.summary.values()):
        warnings.append(f"The model could not be solved for {failed:.1%} of the draws.")
    return warnings


def assess_long_run(problem: Problem, draws: np.ndarray) -> dict[str, Any]:
    """The equilibrium that the draws tend to, the probability that it is stable, and R0."""
    model = problem.study.model
    values = problem.quantities(draws[:: max(1, len(draws) // LONG_RUN_DRAWS)])
    found = long_run(model, {name: values[name] for name in model.parameters})
    settles = ~np.isnan(found.equilibrium[:, 0])
    states = zip(model.states, found.equilibrium.T, strict=True)
    summary = {
        "equilibrium": {state: quantiles(x) for state, x in states} if settles.any() else None,
        "probability_stable": found.stable.mean() if settles.any() and len(draws) > 1 else None,
        "R0": None if found.r0 is None else quantiles(found.r0),
        "probability_R0_above_1": None
        if found.r0 is None or len(draws) == 1
        else np.mean(found.r0 > 1),
        "note": found.note,
    }
    return summary if len(draws) > 1 else _without_uncertainty(summary)
