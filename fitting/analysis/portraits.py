"""Phase portraits: trajectories from many initial states, with the equilibria among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sympy as sp

from fitting.analysis.equilibria import Equilibrium, find_equilibria
from fitting.analysis.system import System, depends_on_time
from fitting.analysis.trajectories import Trajectories, output_trees, solve_trajectories
from fitting.model.algebra import evaluate
from fitting.model.definition import Model

TIMES = 1500


@dataclass(frozen=True)
class Portrait:
    """Trajectories in the plane of two outputs, with the equilibria in the same plane."""

    courses: Trajectories
    points: np.ndarray  # (equilibria, 2)
    equilibria: tuple[Equilibrium, ...]

    @property
    def table(self) -> pd.DataFrame:
        """That of the trajectories."""
        return self.courses.table


@np.errstate(all="ignore")
def phase_portrait(
    model: Model, plane: Sequence[str], until: float, starts: np.ndarray | None = None
) -> Portrait:
    """From `starts`, `(runs, states)`, or else from a spread of initial states."""
    trees = output_trees(model, plane)
    found = () if depends_on_time(model) else find_equilibria(System.of(model)).equilibria
    states = np.reshape([equilibrium.state for equilibrium in found], (-1, len(model.states)))
    if starts is None:
        starts = _starts_around(model, plane, until, states)
    points = _outputs_at(model, list(trees.values()), states)
    return Portrait(_trajectories(model, starts, until, plane), points, found)


def _trajectories(
    model: Model, starts: np.ndarray, until: float, outputs: Sequence[str]
) -> Trajectories:
    """One run from each initial state in `starts`, `(runs, states)`."""
    times = until * np.linspace(0, 1, TIMES) ** 2  # the fast part comes first
    initial = dict(zip(model.initial_names, starts.T, strict=True))
    runs = np.arange(1.0, len(starts) + 1)
    return solve_trajectories(model, initial, times, outputs, "start", runs)


def _outputs_at(model: Model, trees: Sequence[sp.Expr], states: np.ndarray) -> np.ndarray:
    """The value of each tree at each of the `states`, `(points, states)`: `(points, trees)`."""
    values = {**model.parameters, **dict(zip(model.states, states.T, strict=True)), "t": np.nan}
    return np.column_stack([np.broadcast_to(evaluate(t, values), len(states)) for t in trees])


def _starts_around(
    model: Model, plane: Sequence[str], until: float, equilibria: np.ndarray
) -> np.ndarray:
    """The initial state, and others on a grid in the `plane` over its path and the equilibria."""
    initial = np.array([model.parameters[name] for name in model.initial_names])
    axes = [model.states.index(state) for state in plane]
    path = _trajectories(model, initial[None], until, model.states).values[:, :, 0]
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
