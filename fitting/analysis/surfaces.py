"""The long run of a model over a grid of parameter values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.analysis.long_run import long_run
from fitting.errors import InputError
from fitting.model.definition import Model

MAX_GRID = 40_000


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


def equilibrium_surface(model: Model, axes: Mapping[str, Sequence[float]]) -> Surface:
    """At each point of the grid, the equilibrium that the model's initial state leads to."""
    ticks = {name: np.unique(np.array(values, dtype=float)) for name, values in axes.items()}
    shape = tuple(map(len, ticks.values()))
    if math.prod(shape) > MAX_GRID:
        raise InputError(f"a grid of {math.prod(shape):,} points is over the limit of {MAX_GRID:,}")
    grid = np.meshgrid(*ticks.values(), indexing="ij")
    points = {name: g.ravel() for name, g in zip(ticks, grid, strict=True)}
    result = long_run(model, points, needs_r0=False)
    r0 = None if result.r0 is None else result.r0.reshape(shape)
    equilibrium, stable = result.equilibrium.reshape(*shape, -1), result.stable.reshape(shape)
    return Surface(ticks, model.states, equilibrium, stable, r0, result.note)
