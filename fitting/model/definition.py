"""A model, as its file defines it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from fitting.errors import InputError, shorten, suggest
from fitting.model.algebra import evaluate, resolve
from fitting.units import TimeUnit


@dataclass(frozen=True)
class Reproduction:
    """What the next-generation matrix needs: the new infections that enter each infected state."""

    infected: tuple[str, ...]
    new_infections: dict[str, sp.Expr]


@dataclass(frozen=True)
class Event:
    """It fires `when` that turns true, or else at each time of `at`.

    With `every`, there is one such time, and it fires again and again up to `until`. `changes`
    gives states and parameters new values, in the values that they had before.
    """

    changes: Mapping[str, sp.Expr]
    at: tuple[sp.Expr, ...] = ()  # rising
    every: sp.Expr | None = None
    until: sp.Expr | None = None
    when: sp.Expr | None = None

    @property
    def trees(self) -> list[sp.Expr]:
        others = (tree for tree in (self.every, self.until, self.when) if tree is not None)
        return [*self.changes.values(), *self.at, *others]

    def mapped(self, rewrite: Callable[[sp.Expr], sp.Expr]) -> "Event":
        changes = {name: rewrite(tree) for name, tree in self.changes.items()}
        others = (x if x is None else rewrite(x) for x in (self.every, self.until, self.when))
        return Event(changes, tuple(map(rewrite, self.at)), *others)


@dataclass(frozen=True)
class Model:
    """A system of differential equations with a value for each parameter.

    In `terms` and `equations`, every term is written out in states, parameters and `t`.
    """

    title: str
    source: str
    time_unit: TimeUnit
    states: tuple[str, ...]
    parameters: dict[str, float]  # the file's own, then `X_0` for each state X
    about: dict[str, str]  # of parameters and states
    assumed: frozenset[str]  # parameters whose value the source does not give
    terms: dict[str, sp.Expr]
    equations: dict[str, sp.Expr]
    reproduction: Reproduction | None
    text: str  # the file
    inputs: tuple[str, ...] = ()  # the parameters to which a study may give a series
    events: tuple[Event, ...] = ()
    # The parameters and initial values that are worked out from others, once, at the start.
    formulas: dict[str, sp.Expr] = field(default_factory=dict)

    def values(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter, with these numbers or arrays for some and the formulas worked again."""
        values = {**self.parameters, **changes}
        formulas = resolve({k: tree for k, tree in self.formulas.items() if k not in changes})
        return values | {name: evaluate(tree, values) for name, tree in formulas.items()}

    @property
    def initial_names(self) -> tuple[str, ...]:
        """The parameter that holds each state's value at the start."""
        return tuple(f"{state}_0" for state in self.states)

    def with_values(self, values: Mapping[str, float]) -> "Model":
        """The same model with other values for some parameters."""
        faults = []
        for name, value in values.items():
            if name in self.states:
                faults.append(f"`{name}` is a state; set `{name}_0`, its value at the start")
            elif name not in self.parameters:
                hint = suggest(name, self.parameters)
                faults.append(f"the model has no parameter `{shorten(name)}`; {hint}")
            elif not math.isfinite(value):
                faults.append(f"`{name}` should be a finite number, not {value}")
        if faults:
            raise InputError(*faults)
        formulas = {name: tree for name, tree in self.formulas.items() if name not in values}
        parameters = {name: float(value) for name, value in self.values(values).items()}
        return replace(self, parameters=parameters, formulas=formulas)

    def __repr__(self) -> str:
        return f"<Model {self.title!r}: {', '.join(self.states)}>"
