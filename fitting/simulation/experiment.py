"""The one path from parameter values to readings: for the likelihood, projections and scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from fitting.compiled.cache import kernel
from fitting.model.hybrid import BEGUN, CLOCK
from fitting.model.steady import settled
from fitting.simulation.observables import OutputRequest, Readings, channels_for, read, readings_for
from fitting.simulation.solver import Solver
from fitting.simulation.solver.stepping import UNSTEADY, SolverPlan, solve_batch


class Outputs(NamedTuple):
    """What `simulate` reads, and how its rows divide into states, parameters and seasons."""

    state_count: int
    parameter_count: int
    readings: Readings
    seasons: np.ndarray  # `(first readings, heights)`: the mix of the heights that multiplies each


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
    """A system of equations, with what is to be read from its solution."""

    system: Solver  # whose outputs and integrands are still to be chosen
    requests: Sequence[OutputRequest]
    seasons: np.ndarray  # as in `Outputs`; `(0, 0)` if there is none
    steady: Solver | None = None  # whose outputs, once they stop changing, are the initial state
    steady_time: float = 0.0  # by which they must

    @cached_property
    def solver(self) -> Solver:
        system = self.system
        moving = {"t", CLOCK.name, BEGUN.name, *system.equations, *system.inputs.names}
        moving |= {name for event in system.events for name in event.changes}
        outputs, integrands = channels_for(self.requests, moving)
        return replace(system, outputs=outputs, integrands=integrands)

    @cached_property
    def times(self) -> np.ndarray:
        return np.unique([0.0, *(time for each in self.requests for time in each[2:])])

    @cached_property
    def _outputs(self) -> Outputs:
        solver, readings = self.solver, readings_for(self.solver, self.times, self.requests)
        return Outputs(len(solver.equations), len(solver.parameters), readings, self.seasons)

    @cached_property
    def _plan(self) -> Callable[..., SolverPlan]:
        return cache(partial(self.solver.plan, self.times))

    def run(
        self, rows: np.ndarray, tolerance: float, max_steps: int, checking: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The readings `(requests, batch)`, NaN where a solution failed, and each one's status.

        `rows` holds the initial state, the solver's parameters and the seasons' heights; then, for
        a steady start, the same first two for its solver.
        """
        plan = self._plan(tolerance, max_steps, checking)
        if not self.steady:
            return self.solver.run(simulate, plan, self._outputs, rows)
        count = self._outputs.state_count
        own = rows[-count - len(self.steady.parameters) :]
        run_in = self.steady.plan(self.steady_time * np.array([0, 0.5, 1]), tolerance, max_steps)
        table = self.steady.run(solve_batch, run_in, own[:count], own[count:])[0]
        reached = settled(own[:count], table[1], table[2]).all(axis=0)
        rows[:count] = np.where(reached, table[2], np.nan)
        readings, status = self.solver.run(simulate, plan, self._outputs, rows)
        return np.where(reached, readings, np.nan), np.where(reached, status, UNSTEADY)
