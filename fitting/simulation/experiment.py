"""The one path from parameter values to readings: for the likelihood, projections and scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from fitting.compiled.cache import kernel
from fitting.model.algebra import substitute
from fitting.simulation.observables import OutputRequest, Readings, read, readings_for, solver_for
from fitting.simulation.solver import Solver
from fitting.simulation.solver.stepping import SolverPlan, solve_batch

RAMP_BEGINS = sp.Symbol("ramp begins")  # names with a space cannot be a user's

Values = Mapping[str, np.ndarray]


class Outputs(NamedTuple):
    """What `simulate` reads, and how its rows divide into states, parameters and seasons."""

    state_count: int
    parameter_count: int
    readings: Readings
    seasons: np.ndarray  # `(first readings, heights)`: the mix of the heights that multiplies each


class Change(NamedTuple):
    """From `begin` to `end`, parameters move along a straight line to their `new` values."""

    begin: float
    end: float
    new: Values


@kernel
def simulate(plan: SolverPlan, outputs: Outputs, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The readings `(readings, batch)` and each solution's status, from `rows` `(rows, batch)`."""
    states, heights = outputs.state_count, outputs.seasons.shape[1]
    known = states + outputs.parameter_count
    table, status = solve_batch(plan, rows[:states], rows[states:known])
    readings, factor = read(outputs.readings, table), np.empty(rows.shape[1])
    for i in range(len(outputs.seasons)):
        factor[:] = 0.0
        for j in range(heights):
            weight = outputs.seasons[i, j]
            if weight > 0:
                for column in range(len(factor)):
                    factor[column] += weight * rows[known + j, column]
        for column in range(len(factor)):
            readings[i, column] *= factor[column]
    return readings, status


@dataclass(frozen=True, eq=False)
class Experiment:
    """A model's `equations`, with what is to be read from their solution."""

    equations: Mapping[str, sp.Expr]
    requests: Sequence[OutputRequest]
    seasons: np.ndarray  # as in `Outputs`; `(0, 0)` if there is none
    stops: Sequence[float] = ()  # further times for the solver to stop at

    @cached_property
    def solver(self) -> Solver:
        return solver_for(self.equations, self.requests)

    @cached_property
    def times(self) -> np.ndarray:
        return np.unique([0.0, *self.stops, *(t for each in self.requests for t in each[2:])])

    @cached_property
    def outputs(self) -> Outputs:
        readings = readings_for(self.solver, self.times, self.requests)
        return Outputs(len(self.equations), len(self.solver.parameters), readings, self.seasons)

    def run(
        self,
        values: Values,
        heights: Sequence[np.ndarray],
        change: Change | None,
        tolerance: float,
        max_steps: int,
    ) -> np.ndarray:
        """The readings `(requests, batch)`, from each parameter's `values` and the seasons'
        `heights`, all `(batch,)`. A solution that fails gives NaN.

        The solver restarts where a `change` begins and ends, so both must be among the `stops`,
        and the last requests must be for the states.
        """
        count, total, reached = len(self.equations), np.zeros(1), None
        for solver, known, first, last, final in self._stages(values, change):
            start = (
                [known[f"{state}_0"] for state in self.equations] if reached is None else reached
            )
            rows = np.array([*start, *(known[name] for name in solver.parameters), *heights])
            readings = self.outputs.readings.between(first, last, final)
            if change:
                readings.first[-count:] = readings.last[-count:] = last - first
            outputs = Outputs(count, len(solver.parameters), readings, self.seasons)
            plan = solver.plan(self.times[first : last + 1], tolerance, max_steps)
            found = solver.run(simulate, plan, outputs, rows)[0]
            total, reached = total + found, list(found[-count:])
        return total

    def _stages(
        self, before: Values, change: Change | None
    ) -> Iterator[tuple[Solver, Values, int, int, bool]]:
        """Each solver with its values, its first and last time, and whether it is the final one."""
        horizon = len(self.times) - 1
        if change is None:
            yield self.solver, before, 0, horizon, True
            return
        begin, end = np.searchsorted(self.times, change[:2]).tolist()
        yield self.solver, before, 0, begin, False
        if (length := change.end - change.begin) > 0:
            during = {f"{k} slope": (new - before[k]) / length for k, new in change.new.items()}
            during[RAMP_BEGINS.name] = np.full_like(next(iter(before.values())), change.begin)
            solver = _ramped(self.solver, list(change.new))
            yield solver, {**before, **during}, begin, min(end, horizon), end > horizon
        if end <= horizon:
            yield self.solver, {**before, **change.new}, end, horizon, True


def _ramped(solver: Solver, names: list[str]) -> Solver:
    elapsed = sp.Symbol("t") - RAMP_BEGINS
    moving = {name: sp.Symbol(name) + sp.Symbol(f"{name} slope") * elapsed for name in names}
    return Solver(
        {state: substitute(tree, moving) for state, tree in solver.equations.items()},
        tuple(substitute(tree, moving) for tree in solver.outputs),
        tuple(substitute(tree, moving) for tree in solver.integrands),
    )
