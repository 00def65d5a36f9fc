"""Adaptive steps for a batch of parameter vectors, `LANES` at a time.

Each lane has its own step size, so its result does not depend on the rest of the batch. Steps
end on the output times. The rows of a state are time, the model's states, then the integrals
since the last output time.
"""

from typing import Any, NamedTuple

import numpy as np

from fitting.compiled.cache import inner, kernel
from fitting.compiled.codegen import call
from fitting.compiled.simd import LANES, any_lane, get, load, put, spread, sqrt, where
from fitting.simulation.solver import dormand_prince, rosenbrock
from fitting.simulation.solver.sparse import Pattern

SOLVED, TOO_MANY_STEPS, NOT_FINITE, STIFF = range(4)

SAFETY, MIN_FACTOR, MAX_FACTOR = 0.85, 0.2, 8.0
SMALL = 1e-4  # errors are relative down to this share of the smallest initial value
TINY = 1e-40  # or down to this, for a state that can grow back from next to nothing
STIFF_STEPS = 12  # held back this often, with many steps still to go, a system counts as stiff
STIFF_STEPS_TO_GO = 100
RESTART_COST = 4  # explicit steps that it costs to take one again with the implicit method


class SolverPlan(NamedTuple):
    """What to solve. The first three fields are addresses of generated functions."""

    rates: int
    tangent: int  # 0 until a stiff system needs it
    outputs: int
    output_count: int
    integral_count: int
    times: np.ndarray  # rising; the initial state holds at the first
    tolerance: float
    max_steps: int
    longest_step: float
    relative_error_states: np.ndarray  # the rows of the states that can grow back
    pattern: Pattern  # of the Jacobian


@kernel
def solve_batch(
    plan: SolverPlan, initial: np.ndarray, parameters: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Outputs then integrals `(times, channels, batch)`, and the status of each solution.

    All start with the explicit method. Those that it finds stiff start again with the implicit.
    """
    size = initial.shape[1]
    table = np.empty((len(plan.times), plan.output_count + plan.integral_count, size))
    status = np.zeros(size, np.int64)
    columns = np.arange(size)
    for implicit in (False, True):
        for first in range(0, len(columns), LANES):
            block = columns[first : first + LANES]
            _solve_block(plan, implicit, initial, parameters, block, table, status)
        if plan.tangent == 0:
            break
        columns = np.flatnonzero(status == STIFF)
    for column in range(size):
        if status[column] != SOLVED:
            table[:, :, column] = np.nan
    return table, status


@inner
def _solve_block(
    plan: SolverPlan,
    implicit: bool,
    initial: np.ndarray,
    parameters: np.ndarray,
    columns: np.ndarray,
    table: np.ndarray,
    statuses: np.ndarray,
) -> None:
    states, times = len(initial), plan.times
    rows = 1 + states + plan.integral_count
    y, new, error = np.zeros((rows, LANES)), np.empty((rows, LANES)), np.empty((rows, LANES))
    stages, p = np.empty((7, rows, LANES)), np.empty((len(parameters), LANES))
    matrix = np.empty((len(plan.pattern.columns) if implicit else 0, LANES))
    outputs = np.empty((plan.output_count + plan.integral_count, LANES))

    load(y[1:], initial, columns)
    load(p, parameters, columns)
    put(y, 0, times[0])
    call(plan.rates, y, p, stages[0])
    floor, wanted = _error_floor(y, states), _first_step(y, stages[0], plan)
    floors = np.empty((rows, LANES))
    for i in range(rows):
        put(floors, i, floor)
    status, steps, held = spread(SOLVED), spread(0.0), spread(0.0)

    for point in range(len(times)):
        end = times[point]
        while True:
            now = get(y, 0)
            moving = (status <= SOLVED) & (now < end)
            if not any_lane(moving):
                break
            left = end - now
            arrives = left < 1.1 * wanted
            h = where(arrives, left, where(left < 2 * wanted, left / 2, wanted))
            if implicit:
                rosenbrock.step(
                    plan.rates, plan.tangent, plan.pattern, y, p, h, stages, new, error, matrix
                )
            else:
                dormand_prince.step(plan.rates, y, p, h, stages, new, error)
            for i in (
                plan.relative_error_states
            ):  # not before it has risen: from zero, no error is small
                put(floors, i, where(get(y, i) > floor, TINY * floor, get(floors, i)))
            norm = _error_norm(y, new, error, floors) / plan.tolerance**2
            accepted = moving & (norm <= 1.0)
            put(new, 0, where(arrives, end, now + h))
            wanted = where(moving, _next_step(h, norm, wanted, arrives, plan), wanted)

            steps += where(moving, 1.0, 0.0)
            restart = STIFF_STEPS_TO_GO + len(times) + RESTART_COST * (steps - point)
            far = times[-1] - now > restart * wanted
            suspect = accepted & far & (steps > point + STIFF_STEPS)
            if not implicit and any_lane(suspect):
                held += where(suspect & dormand_prince.held_back(stages, states), 1.0, 0.0)
                status = where(held >= STIFF_STEPS, STIFF, status)
            spent = moving & (steps > plan.max_steps + point)
            status = where(spent, TOO_MANY_STEPS if implicit else STIFF, status)
            status = where(moving & (now + wanted <= now + 1e-100), NOT_FINITE, status)
            for i in range(rows):
                put(y, i, where(accepted, get(new, i), get(y, i)))
                put(stages, (0, i), where(accepted, get(stages, (6, i)), get(stages, (0, i))))

        call(plan.outputs, y, p, outputs)
        for i in range(plan.integral_count):
            put(outputs, plan.output_count + i, get(y, 1 + states + i))
            put(y, 1 + states + i, 0.0)
        for i in range(len(outputs)):
            for lane in range(len(columns)):
                table[point, i, columns[lane]] = outputs[i, lane]
    put(y, 0, status)
    for lane in range(len(columns)):
        statuses[columns[lane]] = y[0, lane]


@inner
def _error_floor(y: np.ndarray, states: int) -> Any:
    """The size below which errors count as absolute."""
    smallest = spread(1.0)
    for i in range(1, states + 1):
        size = abs(get(y, i))
        smallest = where((size > 1e-100) & (size < smallest), size, smallest)
    return SMALL * smallest


@inner
def _first_step(y: np.ndarray, rates: np.ndarray, plan: SolverPlan) -> Any:
    size, speed = spread(0.0), spread(0.0)
    for i in range(1, len(y) - plan.integral_count):
        size += abs(get(y, i))
        speed += abs(get(rates, i))
    span = plan.times[-1] - plan.times[0]
    guess = plan.tolerance**0.2 * size / speed
    guess = where(guess > 1e-9 * span, guess, 1e-3 * span)
    return where(guess < plan.longest_step, guess, plan.longest_step)


@inner
def _next_step(h: Any, norm: Any, wanted: Any, arrives: Any, plan: SolverPlan) -> Any:
    factor = SAFETY / sqrt(sqrt(sqrt(norm)))
    factor = where(factor > MIN_FACTOR, factor, MIN_FACTOR)  # also where it is NaN
    step = h * where(factor < MAX_FACTOR, factor, MAX_FACTOR)
    # A step cut short by an output time says nothing against a longer one.
    step = where(arrives & (factor > 1.0) & (step < wanted), wanted, step)
    return where(step < plan.longest_step, step, plan.longest_step)


@inner
def _error_norm(y: np.ndarray, new: np.ndarray, error: np.ndarray, floors: np.ndarray) -> Any:
    """The sum of squared relative errors; NaN after an overflow."""
    norm = spread(0.0)
    for i in range(1, len(y)):
        before, after = abs(get(y, i)), abs(get(new, i))
        relative = get(error, i) / (where(before > after, before, after) + get(floors, i))
        norm += relative * relative + 0.0 * after
    return norm
