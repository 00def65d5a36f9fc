"""The one path from parameter values to readings: for the likelihood, projections and scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fitting.model.steady import LOOKS, settled
from fitting.simulation.observables import OutputRequest, Readings, read, readings_for
from fitting.simulation.solver import InputTable, Solver
from fitting.simulation.solver.stepping import SolverPlan

EMPTY_AT_REST = 1e-9  # of the largest state: what is left of one that has died away


@dataclass(frozen=True, eq=False)
class Experiment:
    """A system of equations, with what is to be read from its solution."""

    solver: Solver  # which has the channels of these requests, and perhaps of others
    requests: Sequence[OutputRequest]
    inputs: InputTable
    from_rest: bool = False  # whether the initial state is a steady one

    @cached_property
    def times(self) -> np.ndarray:
        return np.unique([0.0, *(time for each in self.requests for time in each[2:])])

    @cached_property
    def _readings(self) -> tuple[np.ndarray, Readings]:
        return readings_for(self.solver, self.times, self.requests)

    @cached_property
    def _plan(self) -> Callable[[float, int, bool], SolverPlan]:
        def plan(tolerance: float, max_steps: int, checking: bool) -> SolverPlan:
            whole = self.solver.plan(self.times, tolerance, max_steps, checking, self.inputs)
            negligible = EMPTY_AT_REST if self.from_rest else 0.0
            return whole._replace(channels=self._readings[0], negligible=negligible)

        return cache(plan)

    def run(
        self, rows: np.ndarray, tolerance: float, max_steps: int, checking: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The readings `(requests, batch)`, NaN where a solution failed, and each one's status.

        `rows` holds what the solver `needs`.
        """
        table, status = self.solver.run(self._plan(tolerance, max_steps, checking), rows)
        return read(self._readings[1], table), status


def steady_state(
    solver: Solver, rows: np.ndarray, span: float, tolerance: float, max_steps: int
) -> np.ndarray:
    """The states, from a solver that has them as its outputs, once they rest; else NaN."""
    plan, count = solver.plan(span * LOOKS, tolerance, max_steps), len(solver.equations)
    channels = np.roll(plan.channels, -count)  # the states, and then any sensitivities
    halfway, end = solver.run(plan._replace(rests=True, channels=channels), rows)[0][-2:]
    return np.where(settled(rows[:count], halfway[:count], end[:count]).all(axis=0), end, np.nan)
