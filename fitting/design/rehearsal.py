"""Try a study's events and its steady start before anything is compiled.

The equations are interpreted, which is slow, so this runs only for a study that has either. It is
refused only if it fails at the guess and at two other places in the priors.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sympy as sp

from fitting.design.definition import Design, Unit
from fitting.errors import InputError
from fitting.messages import Message
from fitting.model.algebra import evaluate
from fitting.model.definition import Model
from fitting.model.events import MAX_FIRINGS
from fitting.model.hybrid import RESOLUTION, hybrid
from fitting.model.steady import STEADY_SPANS, settled
from fitting.wording import quoted_list

MAX_EVALUATIONS = 20_000
MAX_STOPS, RECENT = 200, 30  # that are followed; and whose pace says whether they will end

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
    for unit in design.units.values():
        first = {k: float(x.at(np.array(calendar.start))[0]) for k, x in unit.curves.items()}
        trees, faults = unit.parameters, []
        for point in points:
            values = point | {k: evaluate(tree, point) for k, tree in trees.items()} | first
            with np.errstate(all="ignore"):
                fault = _unsteady(study.model, unit, values, span or 1.0) or _endless(
                    study.model, values, horizon
                )
            if not fault:
                break
            faults.append(fault)
        else:
            raise InputError(Message.of(faults[0]).at(study.origin))


class _TooLongError(Exception):
    pass


def _solve(
    states: Iterable[str], rates: list[sp.Expr], values: Values, end: float, **options: Any
) -> Any:
    from scipy.integrate import solve_ivp  # slow to import, and most studies never need it

    count = 0

    def right_side(t: float, y: np.ndarray) -> list[np.ndarray]:
        nonlocal count
        if (count := count + 1) > MAX_EVALUATIONS:
            raise _TooLongError
        values.update(zip(states, y, strict=True), t=t)
        return [evaluate(tree, values) for tree in rates]

    start = [float(values[state]) for state in states]
    return solve_ivp(
        right_side, (float(values["t"]), end), start, "BDF", rtol=1e-6, atol=1e-12, **options
    )


def _unsteady(model: Model, unit: Unit, values: Values, span: float) -> str:
    """Leaves the steady state in `values`, as the initial one."""
    if unit.resting is None:
        return ""
    end = STEADY_SPANS * span
    own = values | {name: evaluate(tree, values) for name, tree in unit.resting.items()}
    initial = np.array([own[name] for name in model.initial_names])
    own |= dict(zip(model.states, initial, strict=True), t=0.0)
    rates = [tree.xreplace({sp.Symbol("t"): sp.S.Zero}) for tree in model.equations.values()]
    try:
        path = _solve(model.states, rates, own, end, t_eval=[end / 2, end]).y
        still = settled(initial, *path.T) if np.shape(path)[-1:] == (2,) else None
    except (_TooLongError, ValueError):
        still = None
    if still is not None and still.all():
        values.update(zip(model.initial_names, path[:, 1], strict=True))
        return ""
    reason = "the solution keeps swinging, grows without bound or is undefined"
    if still is not None:
        reason = f"{quoted_list(np.array(model.states)[~still])} never stops changing"
    return Message("never_steady", reason=reason).at("steady")


def _endless(model: Model, values: Values, horizon: float) -> str:
    if not model.events:
        return ""
    system = hybrid(model.equations, events=model.events)
    times: list[float] = []
    values = (
        values | dict.fromkeys(system.memory, 0.0) | {RESOLUTION.name: 1e-12 * horizon, "t": 0.0}
    )
    values |= {state: values[f"{state}_0"] for state in model.states}

    def due(t: float, y: Iterable[float]) -> float:
        values.update(zip(model.states, y, strict=True), t=t)
        return float(np.nanmax([evaluate(tree, values) for tree in system.guards]))

    stop: Callable[..., float] = due
    vars(stop).update(terminal=True, direction=1)
    while len(times) < MAX_STOPS and values["t"] < horizon:
        if due(values["t"], [values[state] for state in model.states]) > 0:
            values.update({name: evaluate(tree, values) for name, tree in system.jumps.items()})
            times.append(float(values["t"]))
            continue
        try:
            found = _solve(model.states, system.right_side, values, horizon, events=stop)
        except (_TooLongError, ValueError):
            return ""  # the compiled solver will say what is wrong, if anything is
        if found.status != 1:
            return ""
        now, y = found.t[-1], found.y[:, -1]
        due(now, y)
        rates = np.array([evaluate(tree, values) for tree in system.right_side])
        for step in horizon * np.geomspace(1e-13, 1e-6, 8):  # just past the stop
            if due(now + step, y + step * rates) > 0:
                break
        else:
            return ""
    if len(times) < MAX_STOPS or all(e.until is not None for e in model.events):
        return ""
    if (times[-1] - times[-RECENT]) / RECENT * MAX_FIRINGS > 2 * (horizon - times[-1]):
        return ""
    return Message("endless_event", time=times[-RECENT], limit=MAX_FIRINGS).at("model")
