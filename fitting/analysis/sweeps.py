"""How a model behaves as parameters or the initial state vary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sympy as sp

from fitting.analysis.long_run import long_run
from fitting.analysis.reproduction import NOT_DECLARED
from fitting.analysis.settling import settle
from fitting.analysis.stability import spectrum
from fitting.analysis.system import System, depends_on_time
from fitting.errors import InputError, shorten, suggest
from fitting.model.algebra import evaluate
from fitting.model.definition import Model
from fitting.model.solver import FAILURES, Solver
from fitting.wording import listing

TIMES = 501
PORTRAIT_TIMES = 1500
MAX_GRID = 40_000
FALLBACK_HORIZON = 100.0


@dataclass(frozen=True)
class Courses:
    """Solutions side by side. `values` is `(times, outputs, runs)`."""

    times: np.ndarray
    outputs: tuple[str, ...]
    values: np.ndarray
    varied: str  # what tells the runs apart: a parameter, or `start`
    levels: np.ndarray  # its value in each run
    failures: tuple[str, ...]  # the values of a failed run are NaN

    @property
    def table(self) -> pd.DataFrame:
        """The varied quantity, `time`, then the outputs."""
        rows = self.values.transpose(2, 0, 1).reshape(-1, len(self.outputs))
        keys = [np.repeat(self.levels, len(self.times)), np.tile(self.times, len(self.levels))]
        return pd.DataFrame(
            np.column_stack([*keys, rows]), columns=[self.varied, "time", *self.outputs]
        )


@dataclass(frozen=True)
class Surface:
    """The long run over a grid of one or two parameters. Arrays begin with the grid's shape."""

    axes: dict[str, np.ndarray]
    states: tuple[str, ...]
    equilibrium: np.ndarray
    stable: np.ndarray
    r0: np.ndarray | None
    note: str

    @property
    def table(self) -> pd.DataFrame:
        """The parameters, the states at equilibrium, `stable`, and `R0` where there is one."""
        grid = [axis.ravel() for axis in np.meshgrid(*self.axes.values(), indexing="ij")]
        numbers = np.column_stack([*grid, self.equilibrium.reshape(-1, len(self.states))])
        table = pd.DataFrame(numbers, columns=[*self.axes, *self.states])
        for name, column in (("stable", self.stable), ("R0", self.r0)):
            if column is not None:
                table.insert(table.shape[1], name, column.ravel(), allow_duplicates=True)
        return table


def output_trees(model: Model, names: Sequence[str]) -> dict[str, sp.Expr]:
    """The states or terms with these names."""
    known = {**{state: sp.Symbol(state) for state in model.states}, **model.terms}
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            *(
                f"the model has no state or term `{shorten(n)}`; {suggest(n, known)}"
                for n in unknown
            )
        )
    return {name: known[name] for name in names}


def outputs_at(model: Model, trees: Sequence[sp.Expr], states: np.ndarray) -> np.ndarray:
    """The value of each tree at each of the `states`, `(points, states)`: `(points, trees)`."""
    values = {**model.parameters, **dict(zip(model.states, states.T, strict=True)), "t": np.nan}
    return np.column_stack([np.broadcast_to(evaluate(t, values), len(states)) for t in trees])


def time_courses(
    model: Model, name: str, levels: Sequence[float], until: float, outputs: Sequence[str] = ()
) -> Courses:
    """One run for each value of the parameter `name`."""
    values = np.array(levels, dtype=float)
    times = np.linspace(0, until, TIMES)
    return _run(model, {name: values}, times, outputs or model.states, name, values)


def portrait(model: Model, starts: np.ndarray, until: float, outputs: Sequence[str]) -> Courses:
    """One run from each initial state in `starts`, `(runs, states)`."""
    times = until * np.linspace(0, 1, PORTRAIT_TIMES) ** 2  # the fast part comes first
    initial = dict(zip(model.initial_names, starts.T, strict=True))
    return _run(model, initial, times, outputs, "start", np.arange(1.0, len(starts) + 1))


def _run(
    model: Model,
    changes: Mapping[str, np.ndarray],
    times: np.ndarray,
    outputs: Sequence[str],
    varied: str,
    levels: np.ndarray,
) -> Courses:
    trees = output_trees(model, outputs)
    solver = Solver(model.equations, tuple(trees.values()))
    solution = solver.solve({**model.parameters, **changes}, times)
    failures = tuple(
        f"No solution for {varied} = {listing(f'{v:g}' for v in levels[solution.status == status])}"
        f": {reason}."
        for status, reason in FAILURES.items()
        if status in solution.status
    )
    return Courses(times, tuple(trees), solution.values, varied, levels, failures)


def equilibrium_surface(model: Model, axes: Mapping[str, Sequence[float]]) -> Surface:
    """At each point of the grid, the equilibrium that the model's initial state leads to."""
    ticks = {name: np.unique(np.array(values, dtype=float)) for name, values in axes.items()}
    shape = tuple(map(len, ticks.values()))
    if math.prod(shape) > MAX_GRID:
        raise InputError(f"a grid of {math.prod(shape):,} points is over the limit of {MAX_GRID:,}")
    grid = np.meshgrid(*ticks.values(), indexing="ij")
    result = long_run(model, {name: g.ravel() for name, g in zip(ticks, grid, strict=True)})
    r0 = None if result.r0 is None else result.r0.reshape(shape)
    equilibrium, stable = result.equilibrium.reshape(*shape, -1), result.stable.reshape(shape)
    note = result.note.removesuffix(NOT_DECLARED).strip()  # nobody asked for an R0
    return Surface(ticks, model.states, equilibrium, stable, r0, note)


@np.errstate(all="ignore")
def natural_horizon(model: Model) -> float:
    """A round length of time in which the solution does most of what it will do."""
    if depends_on_time(model):
        return FALLBACK_HORIZON
    system = System.of(model)
    destination = settle(system)
    eigenvalues = spectrum(system, destination.state).eigenvalues[0]
    rates = abs(eigenvalues.real if destination.reached[0] else eigenvalues / 8)
    if not (rates > 0).any():
        return FALLBACK_HORIZON
    # The slowest decay sets the scale, but an epidemic may be long in starting: look at the path.
    times = np.append(0, np.geomspace(0.01, 200, 200) / rates[rates > 0].min())
    horizon = 5 / rates[rates > 0].min()
    if destination.reached[0]:
        path = _run(model, {}, times, model.states, "", np.zeros(1)).values[:, :, 0]
        away = (abs(path - destination.state) > 0.01 * np.ptp(path, axis=0)) & (np.ptp(path, 0) > 0)
        horizon = times[away.any(axis=1)].max(initial=0) or horizon
    unit = 10.0 ** math.floor(math.log10(horizon))
    return math.ceil(horizon / unit) * unit


@np.errstate(all="ignore")
def starts_around(
    model: Model, plane: Sequence[str], until: float, equilibria: np.ndarray
) -> np.ndarray:
    """The initial state, and others on a grid in the `plane` over its path and the equilibria."""
    initial = np.array([model.parameters[name] for name in model.initial_names])
    axes = [model.states.index(state) for state in plane]
    path = portrait(model, initial[None], until, model.states).values[:, :, 0]
    reach = np.minimum(path, 1e3 * abs(initial).max())  # a runaway solution sets no scale
    top = np.nanmax(np.vstack([abs(initial), reach, equilibria]), axis=0)
    top = np.where(top > 0, top, 1.0)
    shares = [(a, b) for a in (0.05, 0.5, 0.9, 1.3) for b in (0.05, 0.6, 1.3)]
    starts = np.tile(initial, (len(shares), 1))
    starts[:, axes] = shares * top[axes]
    totals = System.of(model).totals
    if len(totals):  # the other states make room, so that the same equilibria apply
        free = totals * ~np.isin(np.arange(len(initial)), axes)
        starts += (initial - starts) @ totals.T @ np.linalg.pinv(free).T
        starts += (initial - starts) @ totals.T @ np.linalg.pinv(totals).T
    return np.vstack([initial, starts[(starts >= 0).all(axis=1)]])
