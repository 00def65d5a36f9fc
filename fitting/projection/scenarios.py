"""Solve the model for each draw, as it is or under a scenario."""

from collections.abc import Iterable, Sequence

import numpy as np
import sympy as sp

from fitting.model.algebra import evaluate, names_in, resolve, substitute
from fitting.problem.problem import MAX_CELLS, Problem
from fitting.simulation.experiment import Change, Experiment, Values
from fitting.simulation.observables import OutputRequest
from fitting.study.definition import Scenario, Study
from fitting.study.season import NO_SEASONS, Seasons

TOLERANCE = 1e-8
MAX_STEPS = 200_000


def changes_of(study: Study, scenario: Scenario) -> dict[str, sp.Expr]:
    """Each new value, in the values before the change.

    A change to one of the model's parameters changes that alone. A change to one of the study's
    own names passes through `[fix]` to the parameters that are written in terms of it.
    """
    moved = {name for name in scenario.changes if name not in study.model.parameters}
    followers: dict[str, sp.Expr] = {}
    settled = {*scenario.changes, *study.model.initial_names}
    while found := {
        name: tree
        for name, tree in study.fixed.items()
        if name not in settled and name not in followers and names_in(tree) & moved
    }:
        followers |= found
        moved |= found.keys()
    own = {name: tree for name, tree in scenario.changes.items() if name in moved}
    return {k: substitute(v, own) for k, v in resolve(followers).items()} | scenario.changes


def solve_paths(
    problem: Problem,
    draws: np.ndarray,
    requests: Sequence[OutputRequest],
    scenario: Scenario | None = None,
    seasons: Seasons = NO_SEASONS,
) -> np.ndarray:
    """The readings `(requests, draws)`; NaN for a draw whose solution fails."""
    study, stops = problem.study, np.empty(0)
    if scenario:
        marks = problem.timeline.model_time(scenario.begin + np.array([0, scenario.ramp]))
        stops = np.minimum(marks, max(request.end for request in requests))
    states = [OutputRequest(sp.Symbol(state), "point", 0, 0) for state in study.model.states]
    experiment = Experiment(study.model.equations, [*requests, *states], seasons.mix, list(stops))
    pieces, size = [], max(32, MAX_CELLS // len(experiment.requests))
    for first in range(0, len(draws), size):
        values, change = problem.quantities(draws[first : first + size]), None
        if scenario:
            new = changes_of(study, scenario)
            change = Change(
                marks[0], marks[1], dict(zip(new, _evaluated(new.values(), values), strict=True))
            )
        heights = _evaluated(seasons.heights, values)
        pieces.append(experiment.run(values, heights, change, TOLERANCE, MAX_STEPS))
    return np.hstack(pieces)[: len(requests)]


def _evaluated(trees: Iterable[sp.Expr], values: Values) -> list[np.ndarray]:
    shape = next(iter(values.values())).shape
    return [np.broadcast_to(evaluate(tree, values), shape) for tree in trees]
