"""The slope of every reading in every estimate, from the forward sensitivity equations.

Each lane of the solver follows one direction from one point. An estimate that only scales or
shifts what is read, or sets its noise, needs no lane: its slope is a formula.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp

from fitting.compiled.codegen import apply, compile_source, generate
from fitting.inference.differences import STEP
from fitting.model.algebra import gradient, names_in, nodes_in
from fitting.model.functions import COMPARISONS
from fitting.problem.simulator import Part, Simulator
from fitting.simulation.solver import DELAY

MAX_LANES = 1024  # of one call, to bound memory


class _Direct(NamedTuple):
    """Terms of the slopes that do not pass through the equations."""

    simulator: Simulator  # of the readings, and then their slopes in such parameters
    function: int  # of the estimates: the slopes of those parameters in them
    rows: int
    terms: np.ndarray  # of each: the reading, the estimate, and its row of those two


@dataclass(frozen=True, eq=False)
class Sensitivities:
    simulator: Simulator

    def at(
        self, batch: np.ndarray, sizes: np.ndarray, tolerance: float, max_steps: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The readings `(batch, readings)` and their slopes `(batch, estimates, readings)`.

        The estimates and their typical `sizes` are `(estimates, batch)`. Where the equations fail
        or do not hold, differences stand in.
        """
        slopes = np.zeros((batch.shape[1], len(batch), len(self.simulator.requests)))
        self._add_solved(slopes, batch, sizes, tolerance, max_steps)
        direct = self._direct
        reading, estimate, first, second = direct.terms
        found = direct.simulator.run(batch, tolerance, max_steps)[0]
        products = found[first] * apply(direct.function, batch, direct.rows)[second]
        np.add.at(slopes.transpose(1, 2, 0), (estimate, reading), products)
        readings = found[: slopes.shape[2]].T
        self._add_multipliers(slopes, batch, readings)

        lacking = ~np.isfinite(slopes).all(axis=2) | self._delays
        slopes[lacking] = 0.0
        point, estimate = np.nonzero(lacking & np.isfinite(readings).all(axis=1, keepdims=True))
        if len(point):
            step = max(STEP, tolerance ** (1 / 3) / 10) * sizes[estimate, point]
            shift = np.eye(len(batch))[:, estimate] * step
            near = np.hstack([batch[:, point] + shift, batch[:, point] - shift])
            above, below = np.hsplit(self.simulator.run(near, tolerance, max_steps)[0], 2)
            here = readings[point].T
            sides = np.ma.masked_invalid([above - here, here - below])
            slopes[point, estimate] = (sides.mean(axis=0).filled(0.0) / step).T
        return readings, slopes

    def _add_solved(
        self,
        slopes: np.ndarray,
        batch: np.ndarray,
        sizes: np.ndarray,
        tolerance: float,
        max_steps: int,
    ) -> None:
        for directions, parts in self._directions.items():
            own = np.array(directions)
            each = max(1, MAX_LANES // len(own))
            for first in range(0, batch.shape[1], each):
                points = slice(first, first + each)
                lengths = sizes[own, points].T.ravel()
                lanes = np.repeat(batch[:, points], len(own), axis=1)
                steps = np.tile(np.eye(len(batch))[:, own], len(lengths) // len(own)) * lengths
                values = self._tangent.formulas(np.vstack([lanes, steps]))
                found = self._tangent.solve(parts, values, tolerance, max_steps)
                for part, (changes, _) in zip(parts, found, strict=True):
                    changes = (changes / lengths).T.reshape(-1, len(own), len(part.places))
                    slopes[points, own[:, None], part.places] = changes

    def _add_multipliers(self, slopes: np.ndarray, batch: np.ndarray, readings: np.ndarray) -> None:
        """By the product rule. The `readings` have been multiplied, and the `slopes` have not."""
        size, found = batch.shape[1], []
        for (_, mix), function in zip(self.simulator.multipliers, self._heights, strict=True):
            heights = apply(function, batch, mix.shape[1] * (1 + len(batch)))
            found.append((mix @ heights.reshape(-1, mix.shape[1], size)).transpose(2, 0, 1))
            slopes[:, :, : len(mix)] *= found[-1][:, :1]
        for factors in found:
            own = slice(factors.shape[2])
            slopes[:, :, own] += readings[:, None, own] * factors[:, 1:] / factors[:, :1]

    @property
    def _names(self) -> tuple[str, ...]:
        return self.simulator.design.estimated

    @cached_property
    def _heights(self) -> list[int]:
        """For each multiplier, a function: its heights, and then their slopes in each estimate."""
        slopes, functions = gradient(self._names), []
        for heights, _ in self.simulator.multipliers:
            trees = [slopes(tree).get(name, sp.S.Zero) for name in self._names for tree in heights]
            functions.append(compile_source(generate(self._names, (), [*heights, *trees])))
        return functions

    @cached_property
    def _delays(self) -> np.ndarray:
        """Whether each estimate moves a delay, which the equations do not follow."""
        delays = (plan.values.get(DELAY, sp.S.Zero) for plan in self.simulator.plans)
        return np.isin(self._names, list(names_in(*delays)))

    @cached_property
    def _varied(self) -> tuple[str, ...]:
        """The parameters that steer the solution, and that an estimate or an event moves."""
        model, plans = self.simulator.design.model, self.simulator.plans
        read = nodes_in(*{x for x, *_ in self.simulator.requests if isinstance(x, sp.Expr)})
        steering = names_in(
            *model.equations.values(),
            *(tree for event in model.events for tree in event.trees),
            *(node for node in read if isinstance(node, COMPARISONS)),
        )
        tables = [table for plan in plans for table in (plan.values, plan.before or {})]
        moved = {k for table in tables for k in steering & table.keys() if not table[k].is_Number}
        moved |= {name for event in model.events for name in event.changes} - {*model.states}
        return tuple(sorted(moved))

    @cached_property
    def _tangent(self) -> Simulator:
        return replace(self.simulator, multipliers=(), varied=self._varied)

    @cached_property
    def _directions(self) -> dict[tuple[int, ...], list[Part]]:
        """The experiments, by the estimates that steer them."""
        steering = [*self._varied, *self.simulator.design.model.initial_names]
        found = defaultdict(list)
        for plan, part in zip(self.simulator.plans, self._tangent.parts, strict=True):
            tables = filter(None, (plan.values, plan.before))
            used = names_in(*(table[name] for table in tables for name in steering))
            if directions := tuple(i for i, name in enumerate(self._names) if name in used):
                found[directions].append(part)
        return found

    @cached_property
    def _direct(self) -> _Direct:
        plans, index = self.simulator.plans, {name: i for i, name in enumerate(self._names)}
        others = {k for plan in plans for k, x in plan.values.items() if not x.is_Number}
        by_parameter, by_estimate = gradient(others - {*self._varied}), gradient(index)
        requests, settings = list(self.simulator.requests), list(self.simulator.settings)
        terms = []
        inner: dict[sp.Expr, int] = {}
        for plan in plans:
            for place in plan.places:
                request = self.simulator.requests[place]
                if not isinstance(request.expression, sp.Expr):
                    continue
                for parameter, outer in by_parameter(request.expression).items():
                    for name, slope in by_estimate(plan.values[parameter]).items():
                        row = inner.setdefault(slope, len(inner))
                        terms.append((place, index[name], len(requests), row))
                    requests.append(request._replace(expression=outer))
                    settings.append(self.simulator.settings[place])
        function = compile_source(generate(self._names, (), list(inner)))
        simulator = replace(self.simulator, requests=requests, settings=settings)
        return _Direct(simulator, function, len(inner), np.array(terms, dtype=int).reshape(-1, 4).T)
