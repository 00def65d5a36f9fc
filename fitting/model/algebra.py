"""Work on parsed expressions: write names out, differentiate, evaluate."""

import operator
import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import cache, lru_cache, reduce
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
import sympy as sp

from fitting.errors import InputError, shorten
from fitting.messages import Message
from fitting.model.expressions import MAX_DEPTH, constants_fit, raised
from fitting.model.functions import COMPARISONS, choose, floor, log

# Definitions that each use the last one twice double in size at every step.
MAX_NODES = 50_000
MAX_LEVELS = 5 * MAX_DEPTH  # one pair of brackets adds a few levels to the tree

# sympy walks a tree recursively, with several frames a level.
sys.setrecursionlimit(max(sys.getrecursionlimit(), 20 * MAX_LEVELS))


def names_in(*trees: sp.Expr) -> set[str]:
    """The names that the trees use."""
    return {node.name for node in nodes_in(*trees) if node.is_Symbol}


def nodes_in(*trees: sp.Expr) -> list[sp.Expr]:
    """Each distinct part of the trees once, inner ones first."""
    found: dict[sp.Expr, None] = {}

    def visit(node: sp.Expr) -> None:
        if node not in found:
            for argument in node.args:
                visit(argument)
            found[node] = None

    for tree in trees:
        visit(tree)
    return list(found)


def substitute(tree: sp.Expr, definitions: Mapping[str, sp.Expr]) -> sp.Expr:
    """`tree` with each defined name written out once, within the limits on expressions."""

    @cache
    def visit(node: sp.Expr) -> sp.Expr:
        if node.is_Atom:
            return definitions.get(node.name, node) if node.is_Symbol else node
        arguments = tuple(map(visit, node.args))
        if arguments == node.args:
            return node
        nodes, levels = zip(*map(_extent, arguments), strict=True)
        if sum(nodes) > MAX_NODES or max(levels) > MAX_LEVELS:
            raise InputError("is too large or too deeply nested once its names are written out")
        built = (raised if node.is_Pow else node.func)(*arguments)
        if not constants_fit(built):
            raise InputError(Message("written_out_not_finite"))
        return built

    return visit(tree)


@lru_cache(maxsize=4 * MAX_NODES)
def _extent(node: sp.Expr) -> tuple[int, int]:
    """The number of nodes and of levels."""
    below = [_extent(argument) for argument in node.args]
    return 1 + sum(n for n, _ in below), 1 + max((levels for _, levels in below), default=0)


def resolve(definitions: Mapping[str, sp.Expr]) -> dict[str, sp.Expr]:
    """Definitions that may use each other, in any order, each written out in full."""
    uses = {name: sorted(names_in(tree) & definitions.keys()) for name, tree in definitions.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = shorten(" -> ".join(reversed(error.args[1])), 200)
        raise InputError(f"these depend on each other in a circle: {circle}") from None
    resolved: dict[str, sp.Expr] = {}
    for name in order:
        try:
            resolved[name] = substitute(definitions[name], resolved)
        except InputError as error:
            raise InputError(f"`{name}` {error}") from None
    return {name: resolved[name] for name in definitions}


def differential(changes: Mapping[str, sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    """A function that gives the derivative of a tree along `changes`, a rate for each name.

    This is forward-mode differentiation: the result is about as large as the tree, however many
    names change, where a full Jacobian grows with their square.
    """

    @cache
    def change(node: sp.Expr) -> sp.Expr:
        if node.is_Atom:
            return changes.get(node.name, sp.S.Zero) if node.is_Symbol else sp.S.Zero
        if node.is_Add:
            return sp.Add(*map(change, node.args))
        if isinstance(node, choose):
            return choose(node.args[0], *map(change, node.args[1:]))
        if isinstance(node, (*COMPARISONS, floor)):
            return sp.S.Zero
        rates = ((i, change(argument)) for i, argument in enumerate(node.args))
        return sp.Add(*(_along(node, i, rate) for i, rate in rates if rate != 0))

    return change


def gradient(names: Collection[str]) -> Callable[[sp.Expr], dict[str, sp.Expr]]:
    """A function that gives the derivatives of a tree by those of `names` that it uses."""

    @cache
    def slopes(node: sp.Expr) -> dict[str, sp.Expr]:
        if node.is_Atom or isinstance(node, (*COMPARISONS, floor)):
            return {node.name: sp.S.One} if node.is_Symbol and node.name in names else {}
        if isinstance(node, choose):
            yes, no = map(slopes, node.args[1:])
            return {k: choose(node.args[0], yes.get(k, 0), no.get(k, 0)) for k in yes | no}
        terms = defaultdict(list)
        for index, argument in enumerate(node.args):
            for name, slope in slopes(argument).items():
                terms[name].append(slope if node.is_Add else _along(node, index, slope))
        return {name: sp.Add(*parts) for name, parts in terms.items()}

    return slopes


def _along(node: sp.Expr, index: int, rate: sp.Expr) -> sp.Expr:
    """The change in `node` that comes from one argument's change at this `rate`."""
    if node.is_Mul:
        return sp.Mul(*node.args[:index], rate, *node.args[index + 1 :])
    if not node.is_Pow:
        return node.fdiff(index + 1) * rate
    # At a base of zero, the infinite slope of a root and the log are both multiplied by zero.
    if index == 1:
        return choose(node, node * log(node.base) * rate, sp.S.Zero)
    change = node.exp * node.base ** (node.exp - 1) * rate
    return change if node.exp.is_Integer else choose(rate, change, sp.S.Zero)


def evaluate(tree: sp.Expr, values: Mapping[str, Any]) -> np.ndarray:
    """The value of `tree`, broadcast over arrays in `values`; NaN where it is undefined."""

    @cache
    def value(node: sp.Expr) -> Any:
        if node.is_Symbol:
            return np.asarray(values[node.name], dtype=float)
        if node.is_Atom:
            return np.float64(node if node.is_extended_real else np.nan)
        arguments = map(value, node.args)
        if node.is_Add or node.is_Mul:
            return reduce(operator.add if node.is_Add else operator.mul, arguments)
        return np.power(*arguments) if node.is_Pow else node.array(*arguments)

    with np.errstate(all="ignore"):
        return np.asarray(value(tree))
