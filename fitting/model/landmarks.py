"""Find where time enters an equation in a way that could hide a narrow pulse.

A pulse has its edges or its peak where some inner expression in `t` passes zero or turns, as
`t - 3` does in `tanh(2000 * (t - 3))`. If a step ends there, the solver's own error estimate sees
the pulse. This holds for whatever values the parameters take.
"""

from collections.abc import Collection

import sympy as sp

from fitting.model.algebra import differential, names_in, nodes_in
from fitting.model.expressions import TIME
from fitting.model.functions import COMPARISONS, choose, cos, maximum, minimum, sin


def landmarks(trees: list[sp.Expr], moving: Collection[str]) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The expressions whose zeros the solver must stop at, and the angles whose quarter turns it
    must. `moving` names all but `t` that changes with time."""
    zeros: dict[sp.Expr, None] = {}
    angles: dict[sp.Expr, None] = {}
    slope = differential({"t": sp.S.One})

    def of_time_alone(tree: sp.Expr) -> bool:
        names = names_in(tree)
        return "t" in names and names.isdisjoint(moving)

    for node in nodes_in(*trees):
        if node.is_Atom or node.is_Add or node.is_Mul or isinstance(node, choose):
            continue
        is_pair = isinstance(node, (minimum, maximum, *COMPARISONS))
        for inner in [node.args[0] - node.args[1]] if is_pair else node.args:
            waves = [each.args[0] for each in nodes_in(inner) if isinstance(each, (sin, cos))]
            angles |= dict.fromkeys(filter(of_time_alone, waves))
            if isinstance(node, (sin, cos)) or waves:
                continue
            for part in [inner] if of_time_alone(inner) else sp.Mul.make_args(inner):
                if not of_time_alone(part) or not _can_vanish(part):
                    continue
                if part.count(TIME) > 1 and part.is_polynomial(TIME):
                    zeros |= dict.fromkeys([part, slope(part)])
                elif part.count(TIME) == 1 and not isinstance(node, COMPARISONS):
                    zeros[part] = None
    return [tree for tree in zeros if "t" in names_in(tree)], list(angles)


def _can_vanish(tree: sp.Expr) -> bool:
    """Whether it is or has a factor that is a sum or a log in `t`: `-k * t` and `t^2` are not."""
    return any(
        (factor.is_Add or factor.func.__name__ == "log") and factor.has(TIME)
        for factor in sp.Mul.make_args(tree)
    )
