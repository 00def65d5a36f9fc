"""Series that observe something which only accumulates."""

import numpy as np
import sympy as sp

from fitting.design.definition import Design
from fitting.model.algebra import differential, evaluate, names_in

POINTS, SPREAD = 1024, 10.0  # of the logs of the states, whose sizes may be in any unit


def running_totals(design: Design) -> list[str]:
    """The series that other states feed, and that can never fall for positive values.

    Each value of a running total holds the errors of all those before it. Noise that takes them as
    independent gives intervals that are far too narrow.
    """
    model, found, rng = design.model, [], np.random.default_rng(0)
    change = differential({"t": sp.S.One, **model.equations})
    reset = {name for event in model.events for name in event.changes}
    for series in design.series:
        rate, own = change(series.expression), names_in(series.expression) & {*model.states}
        if own and own.isdisjoint(reset) and (names_in(rate) - own) & {*model.states}:
            values = {name: rng.lognormal(0, SPREAD, POINTS) for name in sorted(names_in(rate))}
            # Parameters keep the model's values, so that `1 - share` stays positive.
            values |= {name: np.array(x) for name, x in model.parameters.items() if x}
            if np.all(evaluate(rate, values) >= 0) and np.any(evaluate(rate, values) > 0):
                found.append(series.key.name)
    return list(dict.fromkeys(found))
