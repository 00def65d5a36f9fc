"""Stop at switches, events and the knots of inputs, each lane at its own times.

`model/hybrid.py` writes the guards and the jumps. Their own variables are further rows of the
parameters, after the model's.
"""

from typing import Any, NamedTuple

import numpy as np

from fitting.compiled.cache import inner
from fitting.compiled.codegen import call
from fitting.compiled.simd import LANES, any_lane, get, put, spread, where

RESOLUTION, SLACK, FIRINGS, KNOT = range(4)  # the first rows of the memory; the inputs' follow
SECANT_TRIES = 8  # to place a stop; after them its bracket is halved


class Stops(NamedTuple):
    guards: int  # the address of a generated function; 0 if there is none
    jumps: int  # gives every row of the state, then of the parameters
    guard_count: int
    memory: int  # rows
    max_firings: int
    knots: np.ndarray  # where each piece of the inputs ends; the last is infinite
    pieces: np.ndarray  # `(pieces, rows)`: its start, then each input's level and slope
    delay: int  # the row of the parameter by which readings are made earlier; -1 if none


@inner
def follow_inputs(stops: Stops, clock: np.ndarray, memory: np.ndarray) -> None:
    """Load each lane's piece. The rows of `clock` are the time, the piece's end and its number."""
    for lane in range(LANES):
        piece = int(clock[2, lane])
        while stops.knots[piece] <= clock[0, lane] and piece < len(stops.knots) - 1:
            piece += 1
        clock[1, lane], clock[2, lane] = stops.knots[piece], piece
        for row in range(stops.pieces.shape[1]):
            memory[KNOT + row, lane] = stops.pieces[piece, row]


@inner
def jump(
    stops: Stops, live: Any, y: np.ndarray, p: np.ndarray, guards: np.ndarray, new: np.ndarray
) -> Any:
    """Do all that is due in the `live` lanes, leaving the guards' values. Returns those lanes."""
    jumped, firings = spread(0.0) > 0.0, len(p) - stops.memory + FIRINGS
    for _ in range(stops.max_firings + 2):
        call(stops.guards, y, p, guards)
        due = spread(0.0) > 0.0
        for k in range(len(guards)):
            due = due | (get(guards, k) > 0.0)
        due = due & live & (get(p, firings) <= stops.max_firings)
        if not any_lane(due):
            break
        call(stops.jumps, y, p, new)
        for i in range(len(y)):
            put(y, i, where(due, get(new, i), get(y, i)))
        for i in range(len(p)):
            put(p, i, where(due, get(new, len(y) + i), get(p, i)))
        jumped = jumped | due
    return jumped


@inner
def crossings(before: np.ndarray, after: np.ndarray) -> tuple[Any, Any]:
    """By straight lines, in steps: where the first guard that passed zero did, and where the
    first that is on its way will. Each is infinite if there is none."""
    passed, coming = spread(np.inf), spread(np.inf)
    for k in range(len(before)):
        old, new = get(before, k), get(after, k)
        share = old / (old - new)
        inside = where((share >= 0.0) & (share <= 1.0), share, 0.5)
        passed = where((new > 0.0) & (inside < passed), inside, passed)
        coming = where((new > old) & (new <= 0.0) & (share < coming), share, coming)
    return passed, coming
