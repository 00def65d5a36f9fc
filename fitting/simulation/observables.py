"""Read values at instants, and means or totals over periods, from a solver's table."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from fitting.compiled.cache import kernel
from fitting.model.algebra import names_in
from fitting.simulation.solver import Solver


class OutputRequest(NamedTuple):
    """An expression, or a plain number, `over` a "point" or as a period's "mean" or "total"."""

    expression: sp.Expr | float
    over: str
    start: float
    end: float


class Readings(NamedTuple):
    """Each reading is `weight` times the sum of a channel from time `first` to time `last`.

    Without a channel (-1), it is the weight alone.
    """

    channel: np.ndarray
    first: np.ndarray
    last: np.ndarray
    weight: np.ndarray


def channels_for(
    requests: Iterable[OutputRequest], moving: Collection[str]
) -> tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]:
    """The outputs and the integrands that they need. `moving` names what changes with time."""
    outputs: dict[sp.Expr, None] = {}
    integrands: dict[sp.Expr, None] = {}
    for expression, over in dict.fromkeys(request[:2] for request in requests):
        if isinstance(expression, sp.Expr):
            steady = names_in(expression).isdisjoint(moving)
            (outputs if over == "point" or steady else integrands)[expression] = None
    return tuple(outputs), tuple(integrands)


def readings_for(
    solver: Solver, times: np.ndarray, requests: Sequence[OutputRequest]
) -> tuple[np.ndarray, Readings]:
    """The solver's channels that the requests use, and how to read them from a table of those.

    From a solver of sensitivities, the readings are the changes in what is requested."""
    outputs = {tree: i for i, tree in enumerate(solver.outputs)}
    integrals = {tree: solver.output_count + i for i, tree in enumerate(solver.integrands)}
    first = np.searchsorted(times, [request.start for request in requests]) + 1
    last = np.searchsorted(times, [request.end for request in requests])
    channel, weight = np.full(len(requests), -1), np.ones(len(requests))
    for i, (expression, over, start, end) in enumerate(requests):
        if not isinstance(expression, sp.Expr):
            weight[i] = expression if solver.varied is None else 0.0
        elif over != "point" and expression in integrals:
            channel[i] = integrals[expression]
            weight[i] = 1 / (end - start) if over == "mean" else 1
        else:
            channel[i], first[i] = outputs[expression], last[i]
            weight[i] = end - start if over == "total" else 1
    used = np.unique(channel[channel >= 0])
    places = np.where(channel < 0, -1, np.searchsorted(used, channel))
    return used, Readings(places, first, last, weight)


@kernel
def read(readings: Readings, table: np.ndarray) -> np.ndarray:
    """From `(times, channels, batch)` to `(readings, batch)`."""
    size = table.shape[2]
    values = np.empty((len(readings.channel), size))
    for i in range(len(values)):
        channel, weight = readings.channel[i], readings.weight[i]
        for column in range(size):
            values[i, column] = weight if channel < 0 else 0.0
        if channel < 0:
            continue
        for time in range(readings.first[i], readings.last[i] + 1):
            for column in range(size):
                values[i, column] += weight * table[time, channel, column]
    return values
