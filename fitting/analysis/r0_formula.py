"""R0 as a formula in the parameters, for a model small enough to have a readable one."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import sympy as sp

from fitting.analysis.reproduction import Generation
from fitting.analysis.system import System
from fitting.errors import InputError
from fitting.model.algebra import differential, evaluate, names_in, substitute
from fitting.model.functions import maximum

# Symbolic linear algebra takes exponential time, so it is tried only within these sizes.
MAX_UNKNOWNS, MAX_ENTRIES, MAX_OPERATIONS = 8, 18, 400
FREE = "_free"


def r0_formula(system: System, generation: Generation) -> sp.Expr | None:
    """A formula that gives the computed R0, if one is found.

    In it, `X_free` stands for the value of the state X at the disease-free equilibrium.
    """
    model, free = system.model, generation.disease_free[0]
    if model.reproduction is None or np.isnan(generation.r0[0]):
        return None
    if sum(map(sp.count_ops, model.equations.values())) > MAX_OPERATIONS:
        return None
    infected, new = model.reproduction.infected, model.reproduction.new_infections
    levels = {state + FREE: value for state, value in zip(model.states, free, strict=True)}
    try:
        at = _disease_free(system, infected, free)
        births = _jacobian([new[state] for state in infected], infected, at)
        moves = _jacobian([new[s] - model.equations[s] for s in infected], infected, at)
        formula = _spectral_radius(births, moves)
    except (InputError, ValueError):  # it divides by a state at 0, or the matrix is singular
        return None
    if formula is None:
        return None
    value = evaluate(formula, {**system.values, **levels})
    return formula if np.isclose(value, generation.r0[0], 1e-8, 0) else None


def _jacobian(
    trees: list[sp.Expr], states: tuple[str, ...], at: Mapping[str, sp.Expr]
) -> sp.Matrix:
    derivatives = [differential({state: sp.S.One}) for state in states]
    return sp.Matrix([[substitute(derive(tree), at) for derive in derivatives] for tree in trees])


def _disease_free(
    system: System, infected: tuple[str, ...], free: np.ndarray
) -> dict[str, sp.Expr]:
    """Each state at the disease-free equilibrium: solved for if its equations are linear."""
    model = system.model
    zeros = {s: sp.S.Zero for s, value in zip(model.states, free, strict=True) if value == 0}
    # A state that is 0 only because a parameter is 0 stays in the formula.
    while filled := [
        s for s in zeros if s not in infected and substitute(model.equations[s], zeros) != 0
    ]:
        zeros = {state: zero for state, zero in zeros.items() if state not in filled}
    others = tuple(state for state in model.states if state not in zeros)
    unsolved = {state: sp.Symbol(state + FREE) for state in others}
    rates = [substitute(model.equations[state], zeros) for state in others]
    if not others or len(others) > MAX_UNKNOWNS:
        return zeros | unsolved
    origin = dict.fromkeys(others, sp.S.Zero)
    matrix = _jacobian(rates, others, {})
    if len(system.totals) or not names_in(*matrix).isdisjoint(others):
        return zeros | unsolved
    solved = _solve(matrix, sp.Matrix([-substitute(rate, origin) for rate in rates]))
    return zeros | (unsolved if solved is None else dict(zip(others, solved, strict=True)))


def _solve(matrix: sp.Matrix, right: sp.Matrix) -> sp.Matrix | None:
    """`matrix` \\ `right`, with each entry kept whole so that sums of rates stay as written."""
    if len(matrix.values()) > MAX_ENTRIES or matrix.rows > MAX_UNKNOWNS:
        return None
    masks: dict[sp.Expr, sp.Expr] = {}

    def masked(entry: sp.Expr) -> sp.Expr:
        if entry.could_extract_minus_sign():
            return -masked(-entry)
        return masks.setdefault(sp.factor_terms(entry), sp.Dummy()) if entry != 0 else entry

    square = matrix.applyfunc(masked)
    if (determinant := sp.factor(square.det(method="berkowitz"))) == 0:
        return None
    top = (square.adjugate(method="berkowitz") * right.applyfunc(masked)).applyfunc(sp.factor)
    return (top / determinant).xreplace({mask: entry for entry, mask in masks.items()})


def _spectral_radius(births: sp.Matrix, moves: sp.Matrix) -> sp.Expr | None:
    """Of F V⁻¹, from its rows and columns for the states that infection enters."""
    entered = [i for i in range(births.rows) if any(entry != 0 for entry in births.row(i))]
    if not entered:
        return sp.S.Zero
    solved = _solve(moves.T, births[entered, :].T)
    if solved is None:
        return None
    matrix = solved[entered, :].applyfunc(sp.factor_terms)
    radii = []
    for block in matrix.strongly_connected_components():
        part = matrix[block, block]
        if _rank_is_one(part):
            radii.append(sp.factor_terms(part.trace()))
        elif len(block) == 2:
            a, b, c, d = part
            root = sp.sqrt((a - d) ** 2 + 4 * b * c)
            radii.append(sp.sqrt(b * c) if a == d == 0 else (a + d + root) / 2)
        else:
            return None
    return reduce(maximum, [radius for radius in radii if radius != 0] or [sp.S.Zero])


def _rank_is_one(matrix: sp.Matrix) -> bool:
    """Whatever the parameters are, as tried at one random point."""
    random = np.random.default_rng(0)
    point = {name: random.uniform(0.2, 0.8) for name in sorted(names_in(*matrix))}
    numbers = np.array([evaluate(entry, point) for entry in matrix]).reshape(matrix.shape)
    return np.linalg.matrix_rank(numbers, rtol=1e-10) <= 1
