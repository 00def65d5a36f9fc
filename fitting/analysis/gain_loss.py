"""Write a rate of change as a gain less a loss, neither of them negative.

An equilibrium is where the two are equal. Their ratio has no unit, so one tolerance serves a
state of 1e-9 and one of 1e9, and its logarithm is nearly linear in the logarithms of the states.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cache, reduce

import numpy as np
import sympy as sp

from fitting.model.algebra import evaluate, names_in
from fitting.model.functions import COMPARISONS, absolute, choose, exp, log, maximum, minimum, tanh

GainLoss = tuple[sp.Expr, sp.Expr]
ZERO = sp.S.Zero
MAX_SIGNED_FACTORS = 8  # multiplying out each one doubles the size of a tree
MAX_GROWTH = 300  # of a tree; nested products would otherwise grow exponentially


def splitter(
    states: Collection[str], values: Mapping[str, np.ndarray]
) -> Callable[[sp.Expr], GainLoss]:
    """A function from a tree to its gain and loss, for these values and non-negative states."""

    @cache
    def size(node: sp.Expr) -> int:
        return 1 + sum(map(size, node.args))

    @cache
    def split(node: sp.Expr) -> GainLoss:
        flows = multiplied_out(node)
        return flows if sum(map(size, flows)) <= MAX_GROWTH * size(node) else _by_sign(node)

    def multiplied_out(node: sp.Expr) -> GainLoss:
        if names_in(node).isdisjoint(states):
            value = evaluate(node, values)
            if (value >= 0).all():
                return node, ZERO
            return (ZERO, -node) if (value <= 0).all() else _by_sign(node)
        if node.is_Symbol or node.func is exp:
            return node, ZERO
        parts = [split(argument) for argument in node.args]
        if node.is_Add:
            return sp.Add(*(gain for gain, _ in parts)), sp.Add(*(loss for _, loss in parts))
        if node.is_Mul:
            return _product(node, parts)
        if node.is_Pow:
            return _power(node, parts[0])
        return _call(node, parts)

    return split


def _by_sign(node: sp.Expr) -> GainLoss:
    return maximum(node, ZERO), maximum(-node, ZERO)


def _product(node: sp.Expr, factors: list[GainLoss]) -> GainLoss:
    if sum(ZERO not in factor for factor in factors) > MAX_SIGNED_FACTORS:
        return _by_sign(node)
    return reduce(lambda a, b: (a[0] * b[0] + a[1] * b[1], a[0] * b[1] + a[1] * b[0]), factors)


def _power(node: sp.Expr, base: GainLoss) -> GainLoss:
    if base[1] == 0:
        return node, ZERO
    if not (node.exp.is_Number and float(node.exp).is_integer()):
        return _by_sign(node)
    power = int(node.exp)
    if 0 < power <= MAX_SIGNED_FACTORS:
        return _product(node, [base] * power)
    if power % 2 == 0:
        return node, ZERO
    if power < 0:  # split as below, its pole would pass for a balance
        return _by_sign(node)
    even = node.base ** (power - 1)
    return base[0] * even, base[1] * even


def _call(node: sp.Expr, arguments: list[GainLoss]) -> GainLoss:
    gain, loss = arguments[0]
    if node.func in (minimum, maximum):
        other_gain, other_loss = arguments[1]
        return node.func(gain + other_loss, other_gain + loss), loss + other_loss
    if node.func is choose:
        (a, less_a), (b, less_b) = arguments[1:]
        return choose(node.args[0], a, b), choose(node.args[0], less_a, less_b)
    if node.func in COMPARISONS:
        return node, ZERO
    if node.func is absolute:
        return maximum(gain, loss), minimum(gain, loss)
    if node.func is log:
        return log(1 + node.args[0]), log(1 + 1 / node.args[0])
    if node.func is tanh and loss == 0:
        return node, ZERO
    return node + 2, sp.Integer(2)  # what is left lies between -1 and 1
