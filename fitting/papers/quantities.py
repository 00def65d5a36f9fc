"""The values that a paper's checks may refer to.

Besides the model's parameters, states and terms and the file's own `[define]`, these are `R0`,
`equilibria` (how many there are), `eigenvalue1`, `eigenvalue2`, ... (real parts, rising), and
`rate_X`, the rate of change of the state X.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from fitting.analysis.summary import Analysis
from fitting.model.algebra import differential, evaluate, names_in, resolve, substitute
from fitting.model.definition import Model
from fitting.model.expressions import parse, parse_comparison
from fitting.papers.file import Check
from fitting.simulation.time_course import simulate


@dataclass(frozen=True)
class Quantities:
    """Numbers by name, and the definitions that are written out in them."""

    values: dict[str, float]
    definitions: dict[str, sp.Expr]

    @classmethod
    def of(
        cls,
        model: Model,
        check: Check,
        define: Mapping[str, str],
        analyse: Callable[[Model], Analysis],
    ) -> "Quantities":
        model = model.with_values(check.set)
        analysis = analyse(model)
        values = {**model.parameters, "t": check.time or 0.0}
        values |= {"R0": analysis.r0 or np.nan, "equilibria": len(analysis.equilibria)}
        state = np.full(len(model.states), np.nan)
        if analysis.main is not None:
            stable = analysis.equilibria[analysis.main]
            state = stable.state
            values |= {f"eigenvalue{i}": v.real for i, v in enumerate(stable.eigenvalues, 1)}
        if check.time is not None:
            state = simulate(model, np.array([0, check.time])).to_numpy()[-1, 1:]
        if check.state is not None:
            trees = (parse(check.state.get(name, 0), values) for name in model.states)
            state = np.array([evaluate(tree, values) for tree in trees])
        values |= dict(zip(model.states, state, strict=True))
        given = {**model.terms, **{f"rate_{s}": rate for s, rate in model.equations.items()}}
        own = {name: parse(text, {*values, *given, *define}) for name, text in define.items()}
        return cls(values, resolve(given | own))

    def value(self, text: str) -> float:
        return self._number(self._tree(text))

    def elasticity(self, text: str, parameter: str) -> float:
        """Of a formula in the parameters alone."""
        tree = self._tree(text)
        change = differential({parameter: sp.Symbol(parameter)})(tree)
        return self._number(change) / self._number(tree)

    def sides(self, text: str) -> tuple[float, float, bool]:
        """The side that should be lower, the other, and whether the comparison holds."""
        ((low, high, or_equal),) = parse_comparison(text, {*self.values, *self.definitions})
        a, b = (self._number(substitute(side, self.definitions)) for side in (low, high))
        return a, b, a <= b if or_equal else a < b

    def _tree(self, text: str) -> sp.Expr:
        return substitute(parse(text, {*self.values, *self.definitions}), self.definitions)

    def _number(self, tree: sp.Expr) -> float:
        return float(evaluate(tree, {name: self.values[name] for name in names_in(tree)}))
