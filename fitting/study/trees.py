"""Write parameters and derived quantities in the estimated parameters alone."""

from collections.abc import Collection, Mapping

import sympy as sp

from fitting.model.algebra import resolve, substitute
from fitting.model.definition import Model
from fitting.study.definition import Trees


def parameter_trees(
    model: Model, fixed: Mapping[str, sp.Expr], estimated: Collection[str]
) -> Trees:
    """Every parameter, in the estimated ones alone."""
    values = {name: sp.Float(value) for name, value in model.parameters.items()} | dict(fixed)
    values = resolve({name: tree for name, tree in values.items() if name not in estimated})
    values |= {name: sp.S.Zero for name, tree in values.items() if tree.is_zero}  # 0.0 != 0
    return values | {name: sp.Symbol(name) for name in estimated}


def derived_trees(formulas: Mapping[str, sp.Expr], parameters: Trees) -> Trees:
    return resolve({name: substitute(tree, parameters) for name, tree in formulas.items()})
