"""The time course of a model's states."""

import math

import numpy as np
import pandas as pd
import sympy as sp

from fitting.errors import InputError
from fitting.model.definition import Model
from fitting.simulation.solver import FAILURES, Solver
from fitting.units import MAX_OUTPUT_TIMES

DEFAULT_STEPS = 100


def state_solver(model: Model) -> Solver:
    """A solver whose outputs are the model's states."""
    return Solver(model.equations, tuple(map(sp.Symbol, model.states)), events=model.events)


def output_times(until: float, step: float | None = None) -> np.ndarray:
    """From 0 to `until`, `step` apart. The default step is 1 if that gives 10 to 1,000 times."""
    for flag, value in (("--until", until), ("--step", step)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag} should be a number above 0, not {value:g}")
    step = step or (1.0 if 10 <= until <= 1000 else until / DEFAULT_STEPS)
    if not until <= MAX_OUTPUT_TIMES * step:
        raise InputError(
            f"--until {until:g} with --step {step:g} is over the limit of "
            f"{MAX_OUTPUT_TIMES:,} output times; choose a longer --step"
        )
    return np.append(np.arange(max(1, math.ceil(until / step - 1e-9))) * step, until)


def simulate(model: Model, times: np.ndarray) -> pd.DataFrame:
    """The column `time`, then a column a state."""
    solution = state_solver(model).solve(model.parameters, times)
    if status := solution.status[0]:
        raise InputError(f"cannot solve `{model.title}` to {times[-1]:g}: {FAILURES[status]}")
    table = np.column_stack([times, solution.values[:, :, 0]])
    return pd.DataFrame(table, columns=["time", *model.states])
