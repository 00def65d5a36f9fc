"""Read the flows between compartments out of a model's equations, for a flow diagram."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from fitting.model.algebra import evaluate
from fitting.model.definition import Model


@dataclass(frozen=True)
class Flow:
    """A flow; None is the outside. The `rate` of one that has a source is for each unit there."""

    source: str | None
    target: str | None
    rate: sp.Expr


def transfers(model: Model) -> list[Flow]:
    """A loss from one state goes to those others whose gains cancel most of its terms."""
    symbols = [sp.Symbol(state) for state in model.states]
    # For each product of states, its coefficient in each equation.
    products: dict[sp.Expr, dict[str, sp.Expr]] = defaultdict(lambda: defaultdict(lambda: 0))
    for state, rate in model.equations.items():
        for term in sp.Add.make_args(sp.expand(rate)):
            coefficient, product = term.as_independent(*symbols, as_Add=False)
            products[product][state] += coefficient

    rates: dict[tuple[str | None, str | None], sp.Expr] = defaultdict(lambda: 0)
    for product, coefficients in products.items():
        gains = {s: c for s, c in coefficients.items() if evaluate(c, model.parameters) >= 0}
        for source in [state for state in coefficients if state not in gains]:
            loss, each = -coefficients[source], product / sp.Symbol(source)
            choices = (c for size in range(len(gains) + 1) for c in combinations(gains, size))
            targets = min(choices, key=lambda c: _terms(loss - sum(gains[s] for s in c)))
            for target in targets:
                loss -= gains[target]
                rates[source, target] += gains.pop(target) * each
            rates[source, None] += sp.expand(loss) * each
        for target, gain in gains.items():
            rates[None, target] += gain * product
    return [Flow(*ends, sp.factor_terms(rate)) for ends, rate in rates.items() if rate != 0]


def _terms(tree: sp.Expr) -> int:
    return sum(term != 0 for term in sp.Add.make_args(sp.expand(tree)))
