"""Keep a state that runs out at zero, where a root or a fractional power of it would fail."""

from collections.abc import Mapping

import numpy as np
import sympy as sp

from fitting.model.algebra import evaluate, names_in, nodes_in
from fitting.model.functions import choose, floor, less

NO_LIMIT = sp.Float(-1e300)


def lowest_values(equations: Mapping[str, sp.Expr], others: list[sp.Expr]) -> dict[str, sp.Expr]:
    """The least that each such state can be: 0, unless it starts below or its powers are whole.

    A state counts if the power is in its own equation, or if it stops falling at zero. One that
    passes through zero under another's root is a fault of the model, and must go on failing.
    """
    fractions: dict[str, list[sp.Expr]] = {}
    for node in nodes_in(*equations.values(), *others):
        if not node.is_Pow or (node.exp.is_Number and float(node.exp).is_integer()):
            continue
        for state in sorted({str(each) for each in sp.Mul.make_args(node.base)} & {*equations}):
            if equations[state].has(node) or _stops_at_zero(state, equations[state]):
                constant = not names_in(node.exp) & {"t", *equations}
                fraction = node.exp - floor(node.exp) if constant else sp.S.One
                fractions.setdefault(state, []).append(fraction)
    may_be_negative = {state: less(sp.Symbol(f"{state}_0"), 0) for state in fractions}
    return {
        state: choose(may_be_negative[state], NO_LIMIT, choose(sp.Add(*parts), 0, NO_LIMIT))
        for state, parts in fractions.items()
    }


def _stops_at_zero(state: str, rate: sp.Expr) -> bool:
    rng = np.random.default_rng(0)
    values = {name: rng.lognormal(size=64) for name in sorted(names_in(rate))}
    return not np.any(evaluate(rate, values | {state: 0.0}) < 0)
