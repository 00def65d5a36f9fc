"""From a design's estimates to readings: one experiment for each unit and each delay."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from fitting.compiled.codegen import apply, compile_source, generate
from fitting.design.definition import Design, Intervention
from fitting.design.multipliers import Multiplier
from fitting.model.algebra import substitute
from fitting.model.hybrid import BEGUN, CLOCK
from fitting.model.sensitivities import along, changed
from fitting.problem.switch import rescheduled, switch_for
from fitting.simulation.experiment import Experiment, steady_state
from fitting.simulation.observables import OutputRequest, channels_for
from fitting.simulation.solver import DELAY, InputTable, Solver
from fitting.simulation.solver.stepping import UNSTEADY
from fitting.study.definition import Series, Trees

Setting = tuple[str, sp.Expr | None]  # of a request: its condition and its delay


def setting_of(series: Series) -> Setting:
    return series.key.condition, series.delay


class Plan(NamedTuple):
    """One experiment, in trees."""

    places: np.ndarray  # of its requests among all
    condition: str
    system: Solver  # still without channels
    requests: list[OutputRequest]
    values: Trees  # of the names that these use, in the estimates
    before: Trees | None  # the same while the steady state is reached


class Part(NamedTuple):
    """One experiment, compiled. Its `rows` are places among the values of the formulas."""

    places: np.ndarray
    experiment: Experiment
    rows: np.ndarray
    before: tuple[int, ...]  # the rows for the steady state, if it starts from one
    carried: np.ndarray  # the states that start there


class Layout(NamedTuple):
    """Where each value that the experiments need is to be found among the formulas."""

    formulas: list[sp.Expr]  # distinct trees in the estimates
    parts: list[Part]
    heights: list[np.ndarray]  # the rows of each multiplier's


@dataclass(frozen=True, eq=False)
class Simulator:
    design: Design
    requests: Sequence[OutputRequest]
    settings: Sequence[Setting]
    multipliers: Sequence[Multiplier] = ()  # of the first readings
    scenario: Intervention | None = None
    # If given, a batch has a direction under the estimates, and the readings are their changes
    # along it, by way of the initial state and these of the model's parameters.
    varied: tuple[str, ...] | None = None

    def run(
        self, batch: np.ndarray, tolerance: float, max_steps: int, checking: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the estimates `(parameters, batch)`, the readings and the statuses."""
        values = self.formulas(batch)
        results = list(self.solve(self.parts, values, tolerance, max_steps, checking))
        readings, status = results[0]
        if len(results) > 1:
            readings = np.empty((len(self.requests), batch.shape[1]))
            for part, (own, _) in zip(self.parts, results, strict=True):
                readings[part.places] = own
            status = np.max([status for _, status in results], axis=0)
        for (_, mix), heights in zip(self.multipliers, self._layout.heights, strict=True):
            readings[: len(mix)] *= mix @ values[heights]
        return readings, status

    def formulas(self, batch: np.ndarray) -> np.ndarray:
        return apply(self._function, np.ascontiguousarray(batch), len(self._layout.formulas))

    def solve(
        self,
        parts: Iterable[Part],
        values: np.ndarray,
        tolerance: float,
        max_steps: int,
        checking: bool = False,
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The readings and statuses of each part, not yet multiplied, from the `formulas`."""
        rests: dict[tuple[int, ...], np.ndarray] = {}
        for part in parts:
            rows = values[part.rows]
            if part.before:
                if part.before not in rests:
                    own, span = values[list(part.before)], self.design.span
                    rests[part.before] = steady_state(self._run_in, own, span, tolerance, max_steps)
                rows[part.carried] = rests[part.before][part.carried]
            readings, status = part.experiment.run(rows, tolerance, max_steps, checking)
            if part.before and (restless := np.isnan(rests[part.before][0])).any():
                readings[:, restless], status[restless] = np.nan, UNSTEADY
            yield readings, status

    @cached_property
    def plans(self) -> list[Plan]:
        places = defaultdict(list)
        for place, setting in enumerate(self.settings):
            places[setting].append(place)
        return [self._plan(np.array(own), *setting) for setting, own in places.items()]

    @property
    def parts(self) -> list[Part]:
        return self._layout.parts

    @cached_property
    def _layout(self) -> Layout:
        formulas: dict[sp.Expr, int] = {}
        change = along(self.design.estimated)

        def rows(trees: Iterable[sp.Expr]) -> list[int]:
            return [formulas.setdefault(tree, len(formulas)) for tree in trees]

        def needs(solver: Solver, values: Trees) -> list[int]:
            changes = {changed(name): tree for name, tree in values.items()}
            return rows(values[k] if k in values else change(changes[k]) for k in solver.needs)

        parts = []
        for plan, solver in zip(self.plans, self._solvers(), strict=True):
            before = needs(self._run_in, plan.before) if plan.before else []
            experiment = Experiment(solver, plan.requests, plan.system.inputs, bool(before))
            restarted = self.design.units[plan.condition].restarted
            kept = [state not in restarted for state in solver.equations]
            carried = np.flatnonzero(kept * (len(solver.states) // len(kept)))
            own = np.array(needs(solver, plan.values))
            parts.append(Part(plan.places, experiment, own, tuple(before), carried))
        heights = [np.array(rows(each.heights)) for each in self.multipliers]
        return Layout(list(formulas), parts, heights)

    def _solvers(self) -> list[Solver]:
        """Of each plan. Those with the same equations share one, with the channels of them all."""
        kinds, alike = [], defaultdict(list)
        for plan in self.plans:
            system = plan.system
            trees = (*system.equations.values(), *(x for e in system.events for x in e.trees))
            kinds.append((system.delayed, trees))
            alike[kinds[-1]].append(plan)
        solvers = {kind: self._solver(plans) for kind, plans in alike.items()}
        return [solvers[kind] for kind in kinds]

    def _plan(self, places: np.ndarray, condition: str, delay: sp.Expr | None) -> Plan:
        model, unit = self.design.model, self.design.units[condition]
        moved, settled, values = (
            switch_for(self.design, unit, self.scenario) if self.scenario else ({}, {}, {})
        )
        values |= unit.parameters
        if delay is not None:
            values[DELAY] = substitute(delay, unit.parameters)

        def rewrite(tree: sp.Expr) -> sp.Expr:
            return substitute(tree, moved) if moved else tree

        def counted(tree: sp.Expr | float, over: str) -> sp.Expr | float:
            if not isinstance(tree, sp.Expr):
                return tree
            return rewrite(tree) * (BEGUN if over == "total" and delay is not None else 1)

        requests = [self.requests[place] for place in places]
        read = {key: counted(*key) for key in dict.fromkeys(each[:2] for each in requests)}
        requests = [each._replace(expression=read[each[:2]]) for each in requests]
        events = tuple(rescheduled(e, e.mapped(rewrite), settled) for e in model.events)
        equations = {state: rewrite(rate) for state, rate in model.equations.items()}
        system = Solver(equations, (), (), events, self._input_table(condition), delay is not None)
        return Plan(places, condition, system, requests, values, unit.resting)

    def _solver(self, plans: list[Plan]) -> Solver:
        system = plans[0].system
        moving = {"t", CLOCK.name, BEGUN.name, *system.equations, *system.inputs.names}
        moving |= {name for event in system.events for name in event.changes}
        outputs, integrands = channels_for((x for plan in plans for x in plan.requests), moving)
        return replace(system, outputs=outputs, integrands=integrands, varied=self.varied)

    @cached_property
    def _run_in(self) -> Solver:
        """It has the time at the start throughout, and no events."""
        equations = self.design.model.equations
        at_start = {k: x.xreplace({sp.Symbol("t"): sp.S.Zero}) for k, x in equations.items()}
        return Solver(at_start, tuple(map(sp.Symbol, at_start)), varied=self.varied)

    @cached_property
    def _function(self) -> int:
        names = list(self.design.estimated)
        names += [] if self.varied is None else list(map(changed, names))
        return compile_source(generate(names, (), self._layout.formulas))

    def _input_table(self, condition: str) -> InputTable:
        curves, calendar = self.design.units[condition].curves, self.design.calendar
        if not curves:
            return InputTable()
        starts = np.unique(np.concatenate([curve.starts for curve in curves.values()]))
        lines = np.column_stack([part for curve in curves.values() for part in curve.at(starts)])
        # A knot that is a reading's time but for rounding comes just before it.
        knots = calendar.model_time(starts - 4 * np.spacing(abs(starts)))
        with np.errstate(all="ignore"):
            lines[:-1, 1::2] *= np.nan_to_num(np.diff(starts) / np.diff(knots), posinf=0)[:, None]
        return InputTable(tuple(curves), knots, lines)
