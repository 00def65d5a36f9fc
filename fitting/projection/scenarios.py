"""Solve the model for each draw, as it is or under a scenario."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from fitting.model.algebra import evaluate, names_in, resolve, substitute
from fitting.problem.problem import MAX_CELLS, Problem
from fitting.simulation.observables import OutputRequest, read, readings_for, solver_for, times_for
from fitting.simulation.solver import Solver
from fitting.study.definition import Scenario, Study

TOLERANCE = 1e-8
MAX_STEPS = 200_000
RAMP_BEGINS = sp.Symbol("ramp begins")  # names with a space cannot be a user's

Values = Mapping[str, np.ndarray]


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
) -> np.ndarray:
    """The readings `(requests, draws)`; NaN for a draw whose solution fails."""
    model, timeline = problem.study.model, problem.timeline
    states = [OutputRequest(sp.Symbol(state), "point", 0, 0) for state in model.states]
    solver = solver_for(model.equations, [*states, *requests])
    times = times_for(requests)
    if scenario:
        marks = timeline.model_time(np.array([scenario.begin, scenario.begin + scenario.ramp]))
        times = np.union1d(times, np.minimum(marks, times[-1]))
    readings = readings_for(solver, times, requests)

    pieces = []
    size = max(32, MAX_CELLS // (len(times) * (len(solver.outputs) + len(solver.integrands))))
    for first in range(0, len(draws), size):
        values = problem.quantities(draws[first : first + size])
        if scenario:
            new = {k: evaluate(v, values) for k, v in changes_of(problem.study, scenario).items()}
            table = _in_stages(solver, values, new, times, *marks)
        else:
            table = solver.solve(values, times, TOLERANCE, MAX_STEPS).values
        pieces.append(read(readings, table))
    return np.hstack(pieces)


def _in_stages(
    solver: Solver, before: Values, new: Values, times: np.ndarray, begin: float, end: float
) -> np.ndarray:
    """Stop and restart where the change begins and ends. The solver's first outputs are states."""
    stages = [(solver, before, 0.0, begin)]
    if end > begin:
        slopes = {f"{name} slope": (new[name] - before[name]) / (end - begin) for name in new}
        during = {**before, **slopes, RAMP_BEGINS.name: np.array(begin)}
        stages.append((_ramped(solver, list(new)), during, begin, end))
    if end <= times[-1]:
        stages.append((solver, {**before, **new}, end, times[-1]))

    table, outputs = np.empty(0), len(solver.outputs)
    for stage_solver, values, low, high in stages:
        reached = {f"{x}_0": table[-1, i] for i, x in enumerate(solver.equations) if table.size}
        inside = times[(times >= low) & (times <= high)]
        piece = stage_solver.solve({**values, **reached}, inside, TOLERANCE, MAX_STEPS).values
        if table.size:
            piece[0, outputs:] = table[-1, outputs:]  # the integrals up to the restart
            piece = np.concatenate([table[:-1], piece])
        table = piece
    return table


def _ramped(solver: Solver, names: list[str]) -> Solver:
    elapsed = sp.Symbol("t") - RAMP_BEGINS
    moving = {name: sp.Symbol(name) + sp.Symbol(f"{name} slope") * elapsed for name in names}
    return Solver(
        {state: substitute(tree, moving) for state, tree in solver.equations.items()},
        tuple(substitute(tree, moving) for tree in solver.outputs),
        tuple(substitute(tree, moving) for tree in solver.integrands),
    )
