"""Solve a symbolic system for a batch of parameter vectors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from fitting.compiled.codegen import compile_source, generate
from fitting.execution.threads import in_shares
from fitting.model.algebra import evaluate, gradient, names_in
from fitting.model.definition import Event
from fitting.model.events import MAX_FIRINGS
from fitting.model.hybrid import Hybrid, hybrid
from fitting.model.sensitivities import along, changed, with_sensitivities
from fitting.simulation.solver.sparse import Pattern, pattern_of
from fitting.simulation.solver.stepping import (
    ENDLESS,
    NOT_FINITE,
    SOLVED,
    STIFF,
    TOO_MANY_STEPS,
    UNSTEADY,
    SolverPlan,
    solve_batch,
)
from fitting.simulation.solver.stops import Stops

ACCURATE = 1e-10  # relative tolerance, where speed matters less than digits
DEFAULT_MAX_STEPS = 1_000_000  # of one solution, where the caller sets no limit
# At least, if `t` enters smoothly; and when the accuracy is checked, to find a missed pulse.
STEPS_UNDER_FORCING, STEPS_WHEN_CHECKING = 64, 4096
DELAY = "the delay"  # the name of its value, in a `delayed` system
NO_PATTERN = pattern_of({}, np.ones((1, 1), np.int64), 1)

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
    # If given, it also solves for the sensitivity to the initial state and these parameters. The
    # channels are then the changes in the outputs, the outputs, and the same two for the integrals.
    varied: tuple[str, ...] | None = None

    @cached_property
    def _plain(self) -> Hybrid:
        parts = self.outputs, self.integrands, self.events, self.inputs.names, self.delayed
        return hybrid(self.equations, *parts)

    @cached_property
    def _hybrid(self) -> Hybrid:
        if self.varied is None:
            return self._plain
        return with_sensitivities(self._plain, list(self.equations), self._integrals, self.varied)

    @property
    def states(self) -> list[str]:
        return [*self.equations, *(() if self.varied is None else map(changed, self.equations))]

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names that need a value."""
        system = self._hybrid
        used = names_in(*system.right_side, *system.outputs, *system.guards, *system.jumps.values())
        used |= {*system.jumps, *([DELAY] if self.delayed else [])}
        return tuple(sorted(used - {*self._rows, *system.memory}))

    @property
    def output_count(self) -> int:
        return len(self._hybrid.outputs)

    @property
    def needs(self) -> list[str]:
        """The names of the initial values, then the parameters."""
        return [*(f"{state}_0" for state in self.states), *self.parameters]

    def solve(
        self,
        values: Mapping[str, Any],
        times: np.ndarray,
        tolerance: float = ACCURATE,
        max_steps: int = DEFAULT_MAX_STEPS,
    ) -> Solution:
        """Solve from `times[0]`, where each state X has the value of `X_0`.

        `values` holds a number or an array `(batch,)` for each name.
        """
        batch = np.broadcast_shapes((1,), *(np.shape(value) for value in values.values()))
        rows = np.array([np.broadcast_to(values[name], batch) for name in self.needs], dtype=float)
        return Solution(*self.run(self.plan(times, tolerance, max_steps), rows))

    def plan(
        self,
        times: np.ndarray,
        tolerance: float,
        max_steps: int,
        checking: bool = False,
        inputs: InputTable | None = None,
    ) -> SolverPlan:
        """The compiled system and its settings. `inputs` has other values for the same names."""
        times, (_, starts, lines) = np.array(times, dtype=float), inputs or self.inputs
        span, rows = times[-1] - times[0], self._rows
        fewest = STEPS_WHEN_CHECKING if checking else STEPS_UNDER_FORCING
        integral_count = len(rows) - len(self.states) - 1
        return SolverPlan(
            rates=self._rates,
            jacobian=0,
            outputs=self._outputs,
            output_count=self.output_count,
            integral_count=integral_count,
            channels=np.arange(self.output_count + integral_count),
            times=times,
            tolerance=float(tolerance),
            max_steps=max_steps,
            longest_step=float(span / fewest if self._hybrid.forced else span or np.inf),
            relative_error_states=self._relative_error_states,
            negligible=0.0,
            followers=np.empty((0, 2), np.int64)
            if self.varied is None
            else self._places[::-1].T.copy(),
            state_count=len(self.equations),
            rests=False,
            pattern=NO_PATTERN,
            stops=self._stops._replace(
                knots=np.append(starts[1:], np.inf),
                pieces=np.ascontiguousarray(np.column_stack([starts, lines])),
            ),
        )

    def run(self, plan: SolverPlan, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The table and the statuses, from a row for each of `needs`. A failed solution is NaN."""
        table, status = self.attempt(plan, rows)
        if status.any():
            table[:, :, status != SOLVED] = np.nan
        return table, status

    def attempt(self, plan: SolverPlan, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `run`, but a failed solution keeps the outputs at which it stopped."""
        initial, parameters = rows[: len(self.states)], rows[len(self.states) :]
        size = rows.shape[1]
        table = np.empty((len(plan.times), len(plan.channels), size))
        status = np.zeros(size, np.int64)

        def solve(plan: SolverPlan, implicit: bool, batch: np.ndarray) -> None:
            in_shares(
                lambda x: solve_batch(plan, implicit, initial, parameters, x, table, status), batch
            )

        solve(plan, False, np.arange(size))
        if status.any() and len(stiff := np.flatnonzero(status == STIFF)):  # these start again
            solve(plan._replace(jacobian=self._jacobian[0], pattern=self._jacobian[1]), True, stiff)
        return table, status

    @property
    def _integrals(self) -> list[str]:
        return [f"integral {i}" for i in range(len(self.integrands))]

    @cached_property
    def _rows(self) -> list[str]:
        changes = () if self.varied is None else map(changed, self._integrals)
        return ["t", *self.states, *changes, *self._integrals]

    @cached_property
    def _places(self) -> np.ndarray:
        """The rows of the states and the integrals; under them, any of their sensitivities."""
        own, row = [*self.equations, *self._integrals], {x: i for i, x in enumerate(self._rows)}
        copies = [own] if self.varied is None else [own, list(map(changed, own))]
        return np.array([[row[name] for name in copy] for copy in copies], dtype=np.int64)

    def _compiled(self, trees: Sequence[sp.Expr]) -> int:
        return compile_source(generate(self._rows, [*self.parameters, *self._hybrid.memory], trees))

    @cached_property
    def _stops(self) -> Stops:
        system = self._hybrid
        every = [*self._rows, *self.parameters, *system.memory]
        jumps = [system.jumps.get(name, sp.Symbol(name)) for name in every]
        return Stops(
            guards=self._compiled(system.guards) if system.guards else 0,
            jumps=self._compiled(jumps) if system.guards else 0,
            guard_count=len(system.guards),
            memory=len(system.memory),
            max_firings=MAX_FIRINGS,
            knots=np.empty(0),
            pieces=np.empty((0, 0)),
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
    def _rates(self) -> int:
        return self._compiled([sp.S.One, *self._hybrid.right_side])

    @cached_property
    def _outputs(self) -> int:
        return self._compiled(self._hybrid.outputs)

    @cached_property
    def _jacobian(self) -> tuple[int, Pattern]:
        """A function that gives each distinct slope, and where in the matrix they go."""
        column = {name: i for i, name in enumerate(["t", *self.equations])}
        slopes, change = gradient(column), along([*self.equations, *(self.varied or ())])
        distinct, entries = {sp.S.Zero: 0}, {}
        for rows, rate in zip(self._places.T.tolist(), self._plain.right_side, strict=True):
            for name, slope in slopes(rate).items():
                for copy, row in enumerate(rows):
                    if (tree := change(slope) if copy else slope) != 0:
                        entries[row, column[name]] = distinct.setdefault(tree, len(distinct))
        return self._compiled(list(distinct)), pattern_of(entries, self._places, len(distinct))
