"""Say in words which combinations of parameters the series fix, where they cannot fix each."""

from fractions import Fraction

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from fitting.assessment.structural import Structure
from fitting.messages import Message

ROUNDING = 1e-3


def describe(structure: Structure) -> list[Message]:
    """A sentence for each set of parameters that trade off against each other."""
    if not structure.points:
        return [Message("structure_untested")]
    blind = [
        i for i, name in enumerate(structure.names) if structure.is_structural(sp.Symbol(name))
    ]
    if not blind:
        return []
    linked = sum(abs(p.directions.T @ p.directions) > p.error for p in structure.points)
    count, labels = connected_components(np.asarray(linked)[np.ix_(blind, blind)])
    return [_sentence(structure, np.array(blind)[labels == group]) for group in range(count)]


def _sentence(structure: Structure, members: np.ndarray) -> Message:
    names = [structure.names[i] for i in members]
    if len(names) == 1:
        return Message("without_effect", name=names[0])
    fixed = []
    for product in (True, False):
        # A product of powers is fixed if it is at right angles to every blind direction in
        # logarithms, at every point; a sum, if it is so in plain values.
        moves = [p.directions * p.scales / (p.values if product else 1) for p in structure.points]
        rows = np.vstack(moves)[:, members]
        for weights in _null_space(rows) if np.isfinite(rows).all() else []:
            text, tree = _written(names, weights, product)
            if not structure.is_structural(tree):
                fixed.append(text)
    if fixed:
        return Message("fixed_together", combinations=fixed, names=names)
    return Message("offset_by_others", names=names)


def _null_space(rows: np.ndarray) -> list[list[Fraction]]:
    """A basis with many zeros and small fractions, from the reduced row echelon form."""
    _, singular, directions = np.linalg.svd(rows, full_matrices=False)
    spanned = sp.Matrix(directions[singular > ROUNDING * singular[0]])
    basis = spanned.nullspace(iszerofunc=lambda entry: abs(entry) < ROUNDING)
    return [[Fraction(float(x)).limit_denominator(12) for x in vector] for vector in basis]


def _written(names: list[str], weights: list[Fraction], product: bool) -> tuple[str, sp.Expr]:
    terms = [(name, weight) for name, weight in zip(names, weights, strict=True) if weight]
    if terms[0][1] < 0:
        terms = [(name, -weight) for name, weight in terms]
    text, tree = "", sp.Integer(product)
    for name, weight in terms:
        size, symbol = abs(weight), sp.Symbol(name)
        if product:
            power = "" if size == 1 else f"^{size}" if size.denominator == 1 else f"^({size})"
            text += f" {'*' if weight > 0 else '/'} {name}{power}"
            tree *= symbol ** sp.Rational(weight)
        else:
            text += f" {'+' if weight > 0 else '-'} {'' if size == 1 else f'{size} * '}{name}"
            tree += symbol * sp.Rational(weight)
    return text[3:], tree
