"""From a study's estimates to readings: one experiment for each condition and each delay."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from fitting.compiled.codegen import apply, compile_source, generate
from fitting.model.algebra import evaluate, names_in, substitute
from fitting.model.definition import Event
from fitting.model.functions import at_most, choose, less, maximum
from fitting.model.hybrid import BEGUN, CLOCK
from fitting.model.steady import STEADY_SPANS
from fitting.simulation.experiment import Experiment
from fitting.simulation.observables import OutputRequest
from fitting.simulation.solver import DELAY, InputTable, Solver
from fitting.study.conditions import steady_trees
from fitting.study.definition import Scenario, Study
from fitting.study.inputs import Inputs
from fitting.study.scenarios import changes_of
from fitting.study.season import NO_SEASONS, Seasons

BEGINS, RAMP = sp.Symbol("scenario begins"), sp.Symbol("scenario ramp")

Setting = tuple[str, sp.Expr | None]  # of a request: its condition and its delay
Trees = dict[str, sp.Expr]


class Part(NamedTuple):
    places: np.ndarray  # of its requests among all
    experiment: Experiment
    rows: list[sp.Expr]  # that it takes, in the estimates


@dataclass(frozen=True, eq=False)
class Simulator:
    inputs: Inputs
    requests: Sequence[OutputRequest]
    settings: Sequence[Setting]
    seasons: Seasons = NO_SEASONS
    scenario: Scenario | None = None
    often: bool = False  # whether it is run often enough to compile the parameters' formulas too

    def run(
        self, batch: np.ndarray, tolerance: float, max_steps: int, checking: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the estimates `(parameters, batch)`, the readings and the statuses."""
        results = [
            part.experiment.run(self.rows(index, batch), tolerance, max_steps, checking)
            for index, part in enumerate(self.parts)
        ]
        if len(results) == 1:
            return results[0]
        readings = np.empty((len(self.requests), batch.shape[1]))
        for part, (own, _) in zip(self.parts, results, strict=True):
            readings[part.places] = own
        return readings, np.max([status for _, status in results], axis=0)

    def rows(self, index: int, batch: np.ndarray) -> np.ndarray:
        trees = self.parts[index].rows
        if self.often:
            return apply(self._formulas[index], batch, len(trees))
        values = dict(zip(self.inputs.study.estimated, batch, strict=True))
        return np.array([np.broadcast_to(evaluate(x, values), batch.shape[1]) for x in trees])

    @cached_property
    def _formulas(self) -> list[int]:
        names = self.inputs.study.estimated
        return [compile_source(generate(names, (), part.rows)) for part in self.parts]

    @cached_property
    def parts(self) -> list[Part]:
        places = defaultdict(list)
        for place, setting in enumerate(self.settings):
            places[setting].append(place)
        return [self._part(np.array(own), *setting) for setting, own in places.items()]

    def _part(self, places: np.ndarray, condition: str, delay: sp.Expr | None) -> Part:
        study, timeline = self.inputs.study.under(condition), self.inputs.timeline
        model, table = study.model, self._input_table(condition)
        moved, settled, values = self._scenario(study) if self.scenario else ({}, {}, {})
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
        events = tuple(
            _rescheduled(event, event.mapped(rewrite), settled) for event in model.events
        )
        equations = {state: rewrite(rate) for state, rate in model.equations.items()}
        system = Solver(equations, (), (), events, table, delay is not None)

        steady, before = None, []
        if study.steady is not None:
            at_start = {
                state: x.xreplace({sp.Symbol("t"): sp.S.Zero})
                for state, x in model.equations.items()
            }
            steady = Solver(at_start, tuple(map(sp.Symbol, model.states)))
            start = np.array(timeline.start)
            own = {
                k: sp.Float(float(x.at(start)[0])) for k, x in self.inputs.curves[condition].items()
            }
            own = steady_trees(study) | {k: v for k, v in own.items() if k not in study.steady}
            before = [own[name] for name in (*model.initial_names, *steady.parameters)]
        span = float(timeline.model_time(timeline.data_end)) or 1.0
        mix = self.seasons.mix[places[places < len(self.seasons.mix)]]
        experiment = Experiment(system, requests, mix, steady, STEADY_SPANS * span)
        rows = [values[name] for name in (*model.initial_names, *experiment.solver.parameters)]
        return Part(places, experiment, [*rows, *self.seasons.heights, *before])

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

    def _scenario(self, study: Study) -> tuple[Trees, Trees, Trees]:
        """A scenario is a switch in time. Returns what stands for each parameter that it changes,
        what stands for its final value, and the values of the new names that those use."""
        assert self.scenario
        begin, end = self.inputs.timeline.model_time(
            self.scenario.begin + np.array([0, self.scenario.ramp])
        )
        moving = {
            *(each.name for each in study.inputs),
            *(k for e in study.model.events for k in e.changes),
        }
        moved, settled, values = (
            {},
            {},
            {BEGINS.name: sp.Float(begin), RAMP.name: sp.Float(end - begin)},
        )
        for name, new in changes_of(study, self.scenario).items():
            old = sp.Symbol(name)
            if names_in(new).isdisjoint(moving):  # so that another value needs no new code
                values[f"{name} new"], new = (
                    substitute(new, study.parameters),
                    sp.Symbol(f"{name} new"),
                )
            settled[name] = new
            if end > begin:
                new = choose(
                    less(CLOCK, BEGINS + RAMP), old + (CLOCK - BEGINS) / RAMP * (new - old), new
                )
            moved[name] = choose(at_most(BEGINS, CLOCK), new, old)
        return moved, settled, values


def _rescheduled(old: Event, new: Event, settled: Trees) -> Event:
    """The `new` event, with times that a scenario moves only if they had not yet come."""

    def time(tree: sp.Expr) -> sp.Expr:
        if names_in(tree).isdisjoint(settled):
            return tree
        return choose(less(tree, BEGINS), tree, maximum(substitute(tree, settled), BEGINS))

    until = None if old.until is None else time(old.until)
    return Event(new.changes, tuple(map(time, old.at)), old.every, until, new.when)
