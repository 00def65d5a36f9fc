"""From a study's estimates to readings: one experiment for each condition and each delay."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from fitting.compiled.codegen import apply, compile_source, generate
from fitting.design.join import Inputs
from fitting.design.season import NO_SEASONS, Seasons
from fitting.model.algebra import substitute
from fitting.model.hybrid import BEGUN, CLOCK
from fitting.model.sensitivities import along, changed
from fitting.problem.switch import rescheduled, switch_for
from fitting.simulation.experiment import Experiment, steady_state
from fitting.simulation.observables import OutputRequest, channels_for
from fitting.simulation.solver import DELAY, InputTable, Solver
from fitting.simulation.solver.stepping import UNSTEADY
from fitting.study.conditions import Trees, steady_trees
from fitting.study.definition import Scenario

Setting = tuple[str, sp.Expr | None]  # of a request: its condition and its delay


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


@dataclass(frozen=True, eq=False)
class Simulator:
    inputs: Inputs
    requests: Sequence[OutputRequest]
    settings: Sequence[Setting]
    seasons: Seasons = NO_SEASONS
    scenario: Scenario | None = None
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
        if self.seasons.heights:
            readings[: len(self.seasons.mix)] *= self.seasons.mix @ values[self._heights]
        return readings, status

    def formulas(self, batch: np.ndarray) -> np.ndarray:
        return apply(self._function, np.ascontiguousarray(batch), len(self._formulas))

    def solve(
        self,
        parts: Iterable[Part],
        values: np.ndarray,
        tolerance: float,
        max_steps: int,
        checking: bool = False,
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The readings and statuses of each part, without seasons, from the `formulas`' values."""
        rests: dict[tuple[int, ...], np.ndarray] = {}
        for part in parts:
            rows = values[part.rows]
            if part.before:
                if part.before not in rests:
                    own, span = values[list(part.before)], self.inputs.span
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

    @cached_property
    def parts(self) -> list[Part]:
        """Experiments that have the same equations share one solver, with the channels of all."""
        alike = defaultdict(list)
        for plan in self.plans:
            system = plan.system
            trees = (*system.equations.values(), *(x for e in system.events for x in e.trees))
            alike[system.delayed, trees].append(plan)
        parts: dict[int, Part] = {}
        for plans in alike.values():
            solver = self._solver(plans)
            parts |= {plan.places[0]: self._part(plan, solver) for plan in plans}
        return [parts[plan.places[0]] for plan in self.plans]

    def _plan(self, places: np.ndarray, condition: str, delay: sp.Expr | None) -> Plan:
        study, timeline = self.inputs.study.under(condition), self.inputs.timeline
        model, curves = study.model, self.inputs.curves[condition]
        moved, settled, values = (
            switch_for(study, self.scenario, timeline) if self.scenario else ({}, {}, {})
        )
        values |= study.parameters
        if delay is not None:
            values[DELAY] = substitute(delay, study.parameters)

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

        before = None
        if study.steady is not None:
            start = np.array(timeline.start)
            first = {k: sp.Float(float(x.at(start)[0])) for k, x in curves.items()}
            before = steady_trees(study) | {k: x for k, x in first.items() if k not in study.steady}
        return Plan(places, condition, system, requests, values, before)

    def _solver(self, plans: list[Plan]) -> Solver:
        system = plans[0].system
        moving = {"t", CLOCK.name, BEGUN.name, *system.equations, *system.inputs.names}
        moving |= {name for event in system.events for name in event.changes}
        outputs, integrands = channels_for((x for plan in plans for x in plan.requests), moving)
        return replace(system, outputs=outputs, integrands=integrands, varied=self.varied)

    def _part(self, plan: Plan, solver: Solver) -> Part:
        experiment = Experiment(solver, plan.requests, plan.system.inputs, plan.before is not None)
        before = self._rows(self._run_in, plan.before) if plan.before else []
        restarted = self.inputs.study.under(plan.condition).restarted
        kept = [state not in restarted for state in solver.equations]
        carried = np.flatnonzero(kept * (len(solver.states) // len(kept)))
        rows = np.array(self._rows(solver, plan.values))
        return Part(plan.places, experiment, rows, tuple(before), carried)

    @cached_property
    def _run_in(self) -> Solver:
        """It has the time at the start throughout, and no events."""
        equations = self.inputs.study.model.equations
        at_start = {k: x.xreplace({sp.Symbol("t"): sp.S.Zero}) for k, x in equations.items()}
        return Solver(at_start, tuple(map(sp.Symbol, at_start)), varied=self.varied)

    @cached_property
    def _formulas(self) -> dict[sp.Expr, int]:
        """Each distinct tree in the estimates that a part needs, with its row. `parts` fills it."""
        return {}

    def _row(self, tree: sp.Expr) -> int:
        return self._formulas.setdefault(tree, len(self._formulas))

    def _rows(self, solver: Solver, values: Trees) -> list[int]:
        changes = {changed(name): tree for name, tree in values.items()}
        return [
            self._row(values[name] if name in values else self._change(changes[name]))
            for name in solver.needs
        ]

    @cached_property
    def _change(self) -> Callable[[sp.Expr], sp.Expr]:
        return along(self.inputs.study.estimated)

    @cached_property
    def _heights(self) -> np.ndarray:
        return np.array(list(map(self._row, self.seasons.heights)), dtype=int)

    @cached_property
    def _function(self) -> int:
        _ = self.parts, self._heights
        names = list(self.inputs.study.estimated)
        names += [] if self.varied is None else list(map(changed, names))
        return compile_source(generate(names, (), list(self._formulas)))

    def _input_table(self, condition: str) -> InputTable:
        curves, timeline = self.inputs.curves[condition], self.inputs.timeline
        if not curves:
            return InputTable()
        starts = np.unique(np.concatenate([curve.starts for curve in curves.values()]))
        lines = np.column_stack([part for curve in curves.values() for part in curve.at(starts)])
        # A knot that is a reading's time but for rounding comes just before it.
        knots = timeline.model_time(starts - 4 * np.spacing(abs(starts)))
        with np.errstate(all="ignore"):
            lines[:-1, 1::2] *= np.nan_to_num(np.diff(starts) / np.diff(knots), posinf=0)[:, None]
        return InputTable(tuple(curves), knots, lines)
