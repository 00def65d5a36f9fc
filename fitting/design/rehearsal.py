"""Try a study's events and its steady start, so that a fault in either is named before a fit.

A study is refused only if it fails at the guess and at two other places in the priors. The solver
is slow to import, so it is imported only for a study that has either.
"""

from typing import Any

import numpy as np
import sympy as sp

from fitting.design.definition import Design, Unit
from fitting.errors import InputError
from fitting.messages import Message
from fitting.model.algebra import evaluate
from fitting.model.definition import Model
from fitting.model.events import MAX_FIRINGS
from fitting.model.steady import LOOKS, settled
from fitting.wording import quoted_list

TOLERANCE = 1e-7
MAX_REHEARSED_STEPS = 200_000

Values = dict[str, Any]


def rehearse(design: Design) -> None:
    """Raises `InputError` for events without end, or a steady state that is never reached."""
    study, calendar = design.study, design.calendar
    if study.steady is None and not study.model.events:
        return
    points: list[Values] = [{each.name: each.value for each in design.estimates}]
    for share in (0.2, 0.8):
        points.append(
            points[0] | {e.name: e.prior.quantile(share) for e in design.estimates if e.prior}
        )
    span, horizon = calendar.model_time(np.array([calendar.data_end, calendar.edges[-1]]))
    rehearsal = _Rehearsal(study.model, span or 1.0, horizon)
    for unit in design.units.values():
        first = {k: float(x.at(np.array(calendar.start))[0]) for k, x in unit.curves.items()}
        trees, faults = unit.parameters, []
        for point in points:
            values = point | {k: evaluate(tree, point) for k, tree in trees.items()} | first
            if not (fault := rehearsal.unsteady(unit, values) or rehearsal.endless(values)):
                break
            faults.append(fault)
        else:
            raise InputError(Message.of(faults[0]).at(study.origin))


class _Rehearsal:
    """Each trial returns a fault, or nothing. Times are the model's."""

    def __init__(self, model: Model, span: float, horizon: float) -> None:
        from fitting.simulation.solver import Solver

        self.model, self.span, self.horizon = model, span, horizon
        time, states = sp.Symbol("t"), tuple(map(sp.Symbol, model.states))
        frozen = {x: rate.xreplace({time: sp.S.Zero}) for x, rate in model.equations.items()}
        self.resting = Solver(frozen, states)
        self.running = Solver(model.equations, (time,), events=model.events)

    @np.errstate(all="ignore")
    def unsteady(self, unit: Unit, values: Values) -> str:
        """Leaves the steady state in `values`, as the initial one."""
        if unit.resting is None:
            return ""
        own = values | {name: evaluate(tree, values) for name, tree in unit.resting.items()}
        rows = np.array([[own[name]] for name in self.resting.needs], dtype=float)
        plan = self.resting.plan(self.span * LOOKS, TOLERANCE, MAX_REHEARSED_STEPS)
        table, status = self.resting.run(plan._replace(rests=True), rows)
        halfway, end = table[-2:, :, 0]
        if (still := settled(rows[: len(end), 0], halfway, end)).all():
            values.update(zip(self.model.initial_names, end, strict=True))
            return ""
        reason = f"{quoted_list(np.array(self.model.states)[~still])} never stops changing"
        if status.any():
            reason = "the solution keeps swinging, grows without bound or is undefined"
        return Message("never_steady", reason=reason).at("steady")

    def endless(self, values: Values) -> str:
        """Any other failure is left for the fit to explain."""
        from fitting.simulation.solver.stepping import ENDLESS

        if not self.model.events:
            return ""
        rows = np.array([[values[name]] for name in self.running.needs], dtype=float)
        plan = self.running.plan(np.array([0, self.horizon]), TOLERANCE, MAX_REHEARSED_STEPS)
        times, status = self.running.attempt(plan, rows)
        if status[0] != ENDLESS:
            return ""
        return Message("endless_event", time=times[-1].item(), limit=MAX_FIRINGS).at("model")
