"""What each projection and each scenario's effect rests on."""

import numpy as np
import sympy as sp

from fitting.assessment.estimates import log_prior
from fitting.assessment.identifiability import Identifiability
from fitting.assessment.prior_influence import power_sensitivity, variance_shares
from fitting.design.scenarios import changes_of
from fitting.messages import Message
from fitting.model.algebra import substitute
from fitting.problem.problem import Problem
from fitting.projection.bands import Projection
from fitting.projection.effects import Effects
from fitting.summary.outlook import Projections, ScenarioSummary

DRIVERS = 3
MIN_SHARE = 0.02  # of the variance, for a parameter to be named
RESTS_ON = 0.1  # of the variance of a scenario's effect


def assess_projection(
    problem: Problem, projection: Projection, identifiability: Identifiability
) -> tuple[Projections, list[ScenarioSummary]]:
    """The parts of the summary that depend on the horizon and the scenarios."""
    courses, draws, design = projection.courses(), projection.draws, problem.design
    prior_density = log_prior(problem, draws) if len(draws) > 1 else np.zeros(1)
    for series in design.series if len(draws) > 1 else ():
        end = projection.expected[series.name][-1]
        courses[series.name] = courses[series.name].updated(
            prior_sensitivity=power_sensitivity(end, prior_density),
            drivers=_drivers(problem, draws, end),
        )
    tables = design.study.document.get("scenario", [])
    scenarios = [
        ScenarioSummary.of(
            name=effects.scenario.name,
            begin=effects.scenario.begin,
            ramp=round(effects.scenario.end - effects.scenario.begin, 12),
            changes=table["set"],
            series=effects.summary,
            warnings=_warnings(problem, draws, effects, identifiability),
        )
        for effects, table in zip(projection.effects, tables, strict=True)
    ]
    found = Projections.of(series=courses, draws=len(draws), failed_share=projection.failed_share)
    if len(draws) > 1:
        return found, scenarios
    return found.without_uncertainty(), [each.without_uncertainty() for each in scenarios]


def _drivers(problem: Problem, draws: np.ndarray, outcome: np.ndarray) -> dict[str, float]:
    shares = variance_shares(draws, outcome)
    top = np.argsort(-shares)[:DRIVERS]
    return {problem.names[i]: float(shares[i]) for i in top if shares[i] >= MIN_SHARE}


def _warnings(
    problem: Problem, draws: np.ndarray, effects: Effects, identifiability: Identifiability
) -> list[str]:
    design, unit = problem.design, next(iter(problem.design.units.values()))
    parameters = unit.parameters
    sources = {design.key(name).name: source for name, source in identifiability.identified.items()}
    warnings: list[str] = []
    unfixed = []
    assumed = "the priors" if len(draws) > 1 else "the guesses"
    if len(draws) == 1:
        warnings.append(Message("effect_of_one_estimate"))
    for name, new in changes_of(design.model, unit, effects.scenario).items():
        ratio = substitute(new / sp.Symbol(name), {k: v for k, v in parameters.items() if v != 0})
        structural = sources.get(name) == "structural"
        if structural and identifiability.structure.is_structural(ratio):
            warnings.append(Message("effect_lacks_scale", name=name, assumed=assumed))
        # Halving one factor of a product that the data fix has a known effect; halving one term
        # of a sum has not. The drivers below tell the two apart, but need draws.
        if sources.get(name) == "weak" or (structural and len(draws) == 1):
            unfixed.append(name)
        elif name in unit.curves:
            warnings.append(Message("effect_takes_cause", name=name))
        elif name not in sources:
            warnings.append(f"It changes `{name}`, whose value was assumed and not estimated.")
    for averted in effects.averted.values():
        drivers = _drivers(problem, draws, averted)
        unfixed += [k for k in drivers if drivers[k] > RESTS_ON and sources.get(k) != "data"]
    if unfixed:
        warnings.append(Message("effect_unfixed", names=[*dict.fromkeys(unfixed)], assumed=assumed))
    if failed := max(summary.failed_share or 0 for summary in effects.summary.values()):
        warnings.append(f"The model could not be solved for {failed:.1%} of the draws.")
    return warnings
