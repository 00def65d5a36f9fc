"""Stop at switches, events and the knots of inputs, each lane at its own times.

`model/hybrid.py` writes the guards and the jumps. Their own variables are further rows of the
parameters, after the model's.
"""

from typing import Any, NamedTuple

import numpy as np

from fitting.compiled.cache import inner
from fitting.compiled.codegen import call
from fitting.compiled.simd import LANES, any_lane, get, put, spread, where
from fitting.simulation.solver.workspace import Workspace

RESOLUTION, SLACK, FIRINGS, KNOT = range(4)  # the first rows of the memory; the inputs' follow
SECANT_TRIES = 8  # to place a stop; after them its bracket is halved

# The rows of `Workspace.next_stop`.
PIECE = 0  # the number of the inputs' present piece
PIECE_END = 1
AIM = 2  # a step that should end just past the zero of a guard; infinite if none is in sight
BEYOND = 3  # a time at which a guard is known to be past zero; infinite if none is
TRIES = 4  # steps that were tried since such a time was found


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
def follow_inputs(stops: Stops, y: np.ndarray, next_stop: np.ndarray, memory: np.ndarray) -> None:
    """Load the piece of the inputs that holds at each lane's time."""
    for lane in range(LANES):
        piece = int(next_stop[PIECE, lane])
        while stops.knots[piece] <= y[0, lane] and piece < len(stops.knots) - 1:
            piece += 1
        next_stop[PIECE_END, lane], next_stop[PIECE, lane] = stops.knots[piece], piece
        for row in range(stops.pieces.shape[1]):
            memory[KNOT + row, lane] = stops.pieces[piece, row]


@inner
def jump(stops: Stops, work: Workspace, live: Any) -> Any:
    """Do all that is due in the `live` lanes, leaving the guards' values. Returns those lanes."""
    y, p, guards, after = work.y, work.p, work.guards[0], work.jumps
    jumped = spread(0.0) > 0.0
    for _ in range(stops.max_firings + 2):
        call(stops.guards, y, p, guards)
        due = spread(0.0) > 0.0
        for k in range(len(guards)):
            due = due | (get(guards, k) > 0.0)
        due = due & live & (get(work.memory, FIRINGS) <= stops.max_firings)
        if not any_lane(due):
            break
        call(stops.jumps, y, p, after)
        for i in range(len(y)):
            put(y, i, where(due, get(after, i), get(y, i)))
        for i in range(len(p)):
            put(p, i, where(due, get(after, len(y) + i), get(p, i)))
        jumped = jumped | due
    return jumped


@inner
def forget_stop(next_stop: np.ndarray, lanes: Any) -> None:
    """These `lanes` have dealt with a stop, and know nothing yet of the next."""
    put(next_stop, AIM, where(lanes, np.inf, get(next_stop, AIM)))
    put(next_stop, BEYOND, where(lanes, np.inf, get(next_stop, BEYOND)))
    put(next_stop, TRIES, where(lanes, 0.0, get(next_stop, TRIES)))


@inner
def close_in(stops: Stops, work: Workspace, h: Any, accurate: Any) -> tuple[Any, Any]:
    """Refuse the `accurate` steps that end too far past the zero of a guard, and aim the next.

    Returns the lanes whose step of length `h` stands, and those of them that are at a stop.
    """
    guards, next_stop, margin = work.guards, work.next_stop, get(work.memory, RESOLUTION)
    now, later, beyond = get(work.y, 0), get(work.new, 0), get(next_stop, BEYOND)
    call(stops.guards, work.new, work.p, guards[1])
    passed, coming = crossings(guards[0], guards[1])
    overshot = accurate & ((1.0 - passed) * h > 2 * margin)
    accepted = accurate & ~overshot
    for k in range(stops.guard_count):
        put(guards, (0, k), where(accepted, get(guards, (1, k)), get(guards, (0, k))))

    beyond = where(overshot, later, where(accepted & (later >= beyond), np.inf, beyond))
    tries = where(beyond < np.inf, get(next_stop, TRIES) + where(accurate, 1.0, 0.0), 0.0)
    bracket = beyond - where(accepted, later, now)
    secant = where(overshot, passed, coming - 1.0) * h
    aim = where((tries > SECANT_TRIES) | (secant > bracket), bracket / 2, secant)
    put(next_stop, AIM, where(accurate, aim + margin, get(next_stop, AIM)))
    put(next_stop, BEYOND, beyond)
    put(next_stop, TRIES, tries)
    return accepted, accepted & (passed <= 1.0)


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
