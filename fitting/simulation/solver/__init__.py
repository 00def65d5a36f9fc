"""Solve a symbolic system for a batch of parameter vectors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from fitting.compiled.codegen import compile_source, generate
from fitting.model.algebra import differential, evaluate, names_in
from fitting.model.definition import Event
from fitting.model.events import MAX_FIRINGS
from fitting.model.hybrid import Hybrid, hybrid
from fitting.simulation.solver.sparse import Pattern, pattern_of
from fitting.simulation.solver.stepping import (
    ENDLESS,
    NOT_FINITE,
    STIFF,
    TOO_MANY_STEPS,
    UNSTEADY,
    SolverPlan,
    solve_batch,
)
from fitting.simulation.solver.stops import Stops

ACCURATE = 1e-10  # relative tolerance, where speed matters less than digits
MAX_STEPS = 1_000_000
# At least, if `t` enters smoothly; and when the accuracy is checked, to find a missed pulse.
STEPS_UNDER_FORCING, STEPS_WHEN_CHECKING = 64, 4096
DELAY = "the delay"  # the name of its value, in a `delayed` system

FAILURES = {
    TOO_MANY_STEPS: "the solver ran out of steps; the solution oscillates or changes very fast, "
    "so try a shorter time or check the rates",
    NOT_FINITE: "the solution grows without bound or is undefined; look for a division by zero, "
    "the log or root of a negative number, or a rate with the wrong sign",
    ENDLESS: f"its events and switches fire without end (over {MAX_FIRINGS:,} times); make each "
    "event move the state away from its own threshold, or lengthen `every`",
    UNSTEADY: "no steady state is reached under [steady]",
}


@dataclass(frozen=True)
class Solution:
    """`values` is `(times, channels, batch)`: each output, then each integral since the time
    before. A failed solution is NaN throughout, and its `status` is a key of `FAILURES`."""

    values: np.ndarray
    status: np.ndarray


class InputTable(NamedTuple):
    """Inputs along straight lines. The first piece also holds before its start."""

    names: tuple[str, ...] = ()
    starts: np.ndarray = np.zeros(1)
    lines: np.ndarray = np.empty((1, 0))  # `(pieces, 2 * inputs)`: each first level and slope


@dataclass(frozen=True, eq=False)
class Solver:
    """The `equations` of the states, with `outputs` to evaluate and `integrands` to integrate."""

    equations: Mapping[str, sp.Expr]
    outputs: tuple[sp.Expr, ...]
    integrands: tuple[sp.Expr, ...] = ()
    events: tuple[Event, ...] = ()
    inputs: InputTable = InputTable()
    delayed: bool = False  # whether each reading is of the time `DELAY` earlier

    @cached_property
    def _hybrid(self) -> Hybrid:
        parts = self.outputs, self.integrands, self.events, self.inputs.names, self.delayed
        return hybrid(self.equations, *parts)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names that need a value."""
        system = self._hybrid
        used = names_in(*system.right_side, *system.outputs, *system.guards, *system.jumps.values())
        used |= {*system.jumps, *([DELAY] if self.delayed else [])}
        return tuple(sorted(used - {"t", *self.equations, *system.memory}))

    def solve(
        self,
        values: Mapping[str, Any],
        times: np.ndarray,
        tolerance: float = ACCURATE,
        max_steps: int = MAX_STEPS,
    ) -> Solution:
        """Solve from `times[0]`, where each state X has the value of `X_0`.

        `values` holds a number or an array `(batch,)` for each name.
        """
        names = [*(f"{state}_0" for state in self.equations), *self.parameters]
        batch = np.broadcast_shapes((1,), *(np.shape(value) for value in values.values()))
        rows = np.array([np.broadcast_to(values[name], batch) for name in names], dtype=float)
        count = len(self.equations)
        return Solution(
            *self.run(
                solve_batch, self.plan(times, tolerance, max_steps), rows[:count], rows[count:]
            )
        )

    def plan(
        self, times: np.ndarray, tolerance: float, max_steps: int, checking: bool = False
    ) -> SolverPlan:
        """The compiled system and its settings, for a kernel."""
        times = np.array(times, dtype=float)
        span = times[-1] - times[0]
        fewest = STEPS_WHEN_CHECKING if checking else STEPS_UNDER_FORCING
        return SolverPlan(
            rates=self._rates,
            tangent=0,
            outputs=self._outputs,
            output_count=len(self.outputs),
            integral_count=len(self.integrands),
            times=times,
            tolerance=float(tolerance),
            max_steps=max_steps,
            longest_step=float(span / fewest if self._hybrid.forced else span or np.inf),
            relative_error_states=self._relative_error_states,
            pattern=self._pattern,
            stops=self._stops,
        )

    def run(self, function: Callable[..., Any], plan: SolverPlan, *arguments: Any) -> Any:
        """Call a kernel whose last result is the status, compiling the Jacobian once needed."""
        if "_tangent" not in self.__dict__:
            result = function(plan, *arguments)
            if STIFF not in result[-1]:
                return result
        return function(plan._replace(tangent=self._tangent), *arguments)

    @property
    def _rows(self) -> list[str]:
        return ["t", *self.equations, *(f"integral {i}" for i in range(len(self.integrands)))]

    @property
    def _right_side(self) -> list[sp.Expr]:
        return [sp.S.One, *self._hybrid.right_side]

    def _compiled(self, trees: Sequence[sp.Expr], more: Sequence[str] = ()) -> int:
        known = [*self.parameters, *self._hybrid.memory]
        return compile_source(generate([*self._rows, *more], known, trees))

    @cached_property
    def _stops(self) -> Stops:
        system, (_, starts, lines) = self._hybrid, self.inputs
        every = [*self._rows, *self.parameters, *system.memory]
        jumps = [system.jumps.get(name, sp.Symbol(name)) for name in every]
        return Stops(
            guards=self._compiled(system.guards) if system.guards else 0,
            jumps=self._compiled(jumps) if system.guards else 0,
            guard_count=len(system.guards),
            memory=len(system.memory),
            max_firings=MAX_FIRINGS,
            knots=np.append(starts[1:], np.inf),
            pieces=np.ascontiguousarray(np.column_stack([starts, lines])),
            delay=self.parameters.index(DELAY) if self.delayed else -1,
        )

    @cached_property
    def _relative_error_states(self) -> np.ndarray:
        """The rows of the states that stay at zero once they are all there, as the infected do.

        Between epidemics they can fall by many powers of ten, and the next one is timed by what
        is left, so their error must stay relative. A state that only decays by itself is spared.
        """
        names = [
            "t",
            *sorted(names_in(*self.equations.values()) - {"t", *self.equations}),
            *self.equations,
        ]
        generic = dict(
            zip(names, np.random.default_rng(0).uniform(0.5, 1, len(names)), strict=True)
        )
        states, before = list(self.equations), None
        while states != before:
            values = generic | {name: 1e-60 * generic[name] for name in states}
            before, states = (
                states,
                [x for x in states if abs(evaluate(self.equations[x], values)) < 1e-50],
            )
        moving = {"t", *self.equations}
        coupled = [x for x in states if names_in(self.equations[x]) & moving - {x}]
        return np.array([self._rows.index(name) for name in coupled], dtype=np.int64)

    @cached_property
    def _pattern(self) -> Pattern:
        place = {name: i for i, name in enumerate(self._rows)}
        used = (names_in(tree) & place.keys() for tree in self._right_side)
        return pattern_of([[place[name] for name in names] for names in used])

    @cached_property
    def _rates(self) -> int:
        return self._compiled(self._right_side)

    @cached_property
    def _outputs(self) -> int:
        return self._compiled(self._hybrid.outputs)

    @cached_property
    def _tangent(self) -> int:
        """The Jacobian times a vector, which follows the state in the rows of `x`."""
        changes = {name: sp.Symbol(f"d {name}") for name in self._rows}
        trees = list(map(differential(changes), self._right_side))
        return self._compiled(trees, [change.name for change in changes.values()])
