"""A model's equations as arrays, for a batch of states and parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from fitting.analysis.conservation import conserved_totals
from fitting.analysis.gain_loss import splitter
from fitting.errors import InputError
from fitting.messages import Message
from fitting.model.algebra import differential, evaluate, names_in, substitute
from fitting.model.definition import Model

MAX_ENTRIES = 4_000_000  # of a batch of Jacobians, to bound the memory


class _Together(sp.Expr):
    """Several trees as one, so that what they share is evaluated once."""

    @staticmethod
    def array(*columns: np.ndarray) -> np.ndarray:
        return np.stack(np.broadcast_arrays(*columns), axis=-1)


@dataclass(frozen=True)
class Functions:
    """Expressions in the states, with their derivatives. A point `x` is `(batch, states)`."""

    states: tuple[str, ...]
    trees: sp.Expr
    derivatives: sp.Expr
    entries: tuple[list[int], list[int]]  # the tree and the state of each derivative

    @classmethod
    def of(cls, trees: Sequence[sp.Expr], states: tuple[str, ...]) -> "Functions":
        used = [names_in(tree) for tree in trees]
        rows, columns, derivatives = [], [], []
        for column, state in enumerate(states):
            derive = differential({state: sp.S.One})
            for row in (row for row, names in enumerate(used) if state in names):
                rows.append(row)
                columns.append(column)
                derivatives.append(derive(trees[row]))
        first = sp.Symbol(states[0])  # gives constants the shape of the batch
        return cls(
            states, _Together(first, *trees), _Together(first, *derivatives), (rows, columns)
        )

    def at(self, x: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        """`(batch, trees)`."""
        return self._evaluate(self.trees, x, values)

    def jacobian(self, x: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        """`(batch, trees, states)`."""
        matrix = np.zeros((len(x), len(self.trees.args) - 1, len(self.states)))
        matrix[:, *self.entries] = self._evaluate(self.derivatives, x, values)
        return matrix

    def _evaluate(self, tree: sp.Expr, x: np.ndarray, values: Mapping[str, Any]) -> np.ndarray:
        return evaluate(tree, {**values, **dict(zip(self.states, x.T, strict=True))})[:, 1:]


@dataclass(frozen=True)
class System:
    """A model that does not depend on time, with a number or an array `(batch,)` a parameter."""

    model: Model
    values: dict[str, np.ndarray]
    functions: Functions  # the gain of each state, then the loss of each
    totals: np.ndarray  # (totals, states): the weights of each sum that the whole batch conserves

    @classmethod
    def of(cls, model: Model, changes: Mapping[str, Any] | None = None) -> "System":
        given = {**model.values(changes or {}), "t": 0.0}
        values = {name: np.asarray(value, dtype=float) for name, value in given.items()}
        split = splitter(model.states, values)
        gains, losses = zip(*map(split, model.equations.values()), strict=True)
        functions = Functions.of([*gains, *losses], model.states)
        system = cls(model, values, functions, np.empty((0, len(model.states))))
        points = system.repeated(max(len(system), 4 * len(model.states) + 40))
        with np.errstate(all="ignore"):
            return replace(system, totals=conserved_totals(*points.flows(points.scattered())))

    def __len__(self) -> int:
        return np.broadcast_shapes((1,), *(value.shape for value in self.values.values()))[0]

    def take(self, index: np.ndarray) -> "System":
        """The members of the batch with these positions."""
        values = {name: v[index] if v.ndim else v for name, v in self.values.items()}
        return replace(self, values={**values, "t": np.zeros(len(index))})

    def starting_at(self, x: np.ndarray) -> "System":
        """The same system with another initial state."""
        initial = dict(zip(self.model.initial_names, x.T, strict=True))
        return replace(self, values={**self.values, **initial})

    @property
    def initial(self) -> np.ndarray:
        """`(batch, states)`."""
        columns = [self.values[name] for name in self.model.initial_names]
        return np.column_stack([np.broadcast_to(column, len(self)) for column in columns])

    @property
    def sizes(self) -> np.ndarray:
        """A positive, typical value of each state: `(batch, states)`."""
        initial = abs(self.initial)
        largest = initial.max(axis=1, keepdims=True)
        return np.where(initial > 0, initial, np.where(largest > 0, largest, 1.0))

    @property
    def chunks(self) -> list[np.ndarray]:
        """The positions in the batch, in groups that are small enough to work on at once."""
        size = max(8, MAX_ENTRIES // len(self.model.states) ** 2)
        return np.split(np.arange(len(self)), range(size, len(self), size))

    def repeated(self, count: int) -> "System":
        """A batch of `count`, made by going round this one."""
        return self.take(np.arange(count) % len(self))

    def scattered(self, spread: float = 2.0) -> np.ndarray:
        """A positive point for each member, at which nothing cancels by coincidence."""
        sizes = self.sizes
        return sizes * np.exp(np.random.default_rng(0).normal(0, spread, sizes.shape))

    def flows(self, x: np.ndarray) -> list[np.ndarray]:
        """The gain and the loss of each state, both `(batch, states)`."""
        return np.split(self.functions.at(x, self.values), 2, axis=1)

    def slopes(self, x: np.ndarray) -> list[np.ndarray]:
        """The Jacobians of the gain and of the loss, both `(batch, states, states)`."""
        return np.split(self.functions.jacobian(x, self.values), 2, axis=1)


def depends_on_time(model: Model, changes: Mapping[str, Any] | None = None) -> bool:
    """Whether `t` is left in the equations once the parameters that are 0 are taken out."""
    forced = [tree for tree in model.equations.values() if "t" in names_in(tree)]
    values = model.values(changes or {})
    zeros = {name: sp.S.Zero for name, value in values.items() if not np.any(value)}
    try:
        return any("t" in names_in(substitute(tree, zeros)) for tree in forced)
    except InputError:
        return True


def held_constant(model: Model, inputs: Mapping[str, float] | None = None) -> list[str]:
    """What an equilibrium or R0 leaves out. By default, the `inputs` have the model's values."""
    if inputs is None:
        inputs = {name: model.parameters[name] for name in model.inputs}
    notes = [
        f"The input `{name}` is held constant, at {value:.6g}." for name, value in inputs.items()
    ]
    return [*notes, Message("events_left_out")] if model.events else notes


def counters(model: Model) -> list[str]:
    """The states that no equation uses, such as a running count of cases."""
    used = names_in(*model.equations.values())
    return [state for state in model.states if state not in used and model.equations[state] != 0]
