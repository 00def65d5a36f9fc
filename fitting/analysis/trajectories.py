"""Solutions over time, side by side, and how long to follow them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sympy as sp

from fitting.analysis.stability import spectrum
from fitting.analysis.steady_state import settle
from fitting.analysis.system import System, depends_on_time
from fitting.errors import InputError, suggest
from fitting.messages import Message
from fitting.model.definition import Model
from fitting.simulation.solver import FAILURES, Solver
from fitting.wording import listing

TIMES = 501
FALLBACK_HORIZON = 100.0


@dataclass(frozen=True)
class Trajectories:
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


def output_trees(model: Model, names: Sequence[str]) -> dict[str, sp.Expr]:
    """The states or terms with these names."""
    known = {**{state: sp.Symbol(state) for state in model.states}, **model.terms}
    if unknown := [name for name in names if name not in known]:
        raise InputError(*(Message("no_output", name=n, hint=suggest(n, known)) for n in unknown))
    return {name: known[name] for name in names}


def trajectories_of(
    model: Model, name: str, levels: Sequence[float], until: float, outputs: Sequence[str] = ()
) -> Trajectories:
    """One run for each value of the parameter `name`."""
    values = np.array(levels, dtype=float)
    times = np.linspace(0, until, TIMES)
    return solve_trajectories(model, {name: values}, times, outputs or model.states, name, values)


def solve_trajectories(
    model: Model,
    changes: Mapping[str, np.ndarray],
    times: np.ndarray,
    outputs: Sequence[str],
    varied: str,
    levels: np.ndarray,
) -> Trajectories:
    """One run for each of the `levels`; `changes` holds an array of as many values for a name."""
    trees = output_trees(model, outputs)
    solver = Solver(model.equations, tuple(trees.values()), events=model.events)
    solution = solver.solve(model.values(changes), times)
    failures = tuple(
        f"No solution for {varied} = {listing(f'{v:g}' for v in levels[solution.status == status])}"
        f": {reason}."
        for status, reason in FAILURES.items()
        if status in solution.status
    )
    return Trajectories(times, tuple(trees), solution.values, varied, levels, failures)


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
        path = solve_trajectories(model, {}, times, model.states, "", np.zeros(1)).values[:, :, 0]
        away = (abs(path - destination.state) > 0.01 * np.ptp(path, axis=0)) & (np.ptp(path, 0) > 0)
        horizon = times[away.any(axis=1)].max(initial=0) or horizon
    unit = 10.0 ** math.floor(math.log10(horizon))
    return math.ceil(horizon / unit) * unit
