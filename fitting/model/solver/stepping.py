"""Adaptive steps for a batch of parameter vectors, `LANES` at a time.

Each lane has its own step size, so its result does not depend on the rest of the batch. Steps
end on the output times. The rows of a state are time, the model's states, then the integrals
since the last output time.
"""

from typing import NamedTuple

import numpy as np

from fitting.compilation import kernel
from fitting.model.codegen import LANES, call
from fitting.model.solver import dormand_prince, rosenbrock
from fitting.model.solver.lanes import load

SOLVED, TOO_MANY_STEPS, NOT_FINITE, STIFF = range(4)

SAFETY, MIN_FACTOR, MAX_FACTOR = 0.85, 0.2, 8.0
SMALL = 1e-4  # errors are relative down to this share of the smallest initial value
STIFF_STEPS = 12  # held back this often, with many steps still to go, a system counts as stiff
STIFF_STEPS_TO_GO = 100


class Plan(NamedTuple):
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


@kernel
def solve_batch(
    plan: Plan, initial: np.ndarray, parameters: np.ndarray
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


@kernel
def _solve_block(
    plan: Plan,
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
    matrix = np.empty((rows if implicit else 0, rows, LANES))
    outputs = np.empty((plan.output_count, LANES))
    h, norm = np.empty(LANES), np.empty(LANES)
    status, steps, held = np.zeros((3, LANES), np.int64)
    moving, accepted = np.zeros((2, LANES), np.bool_)

    load(y[1:], initial, columns)
    load(p, parameters, columns)
    y[0] = times[0]
    call(plan.rates, y, p, stages[0])
    floor, wanted = _first_step(y, stages[0], plan)

    for point, end in enumerate(times):
        while True:
            for lane in range(LANES):
                moving[lane] = (status[lane] == SOLVED) & (y[0, lane] < end)
                left = end - y[0, lane]
                h[lane] = left if left < 1.1 * wanted[lane] else min(wanted[lane], left / 2)
            if not moving.any():
                break
            if implicit:
                rosenbrock.step(plan.rates, plan.tangent, y, p, h, stages, new, error, matrix)
            else:
                dormand_prince.step(plan.rates, y, p, h, stages, new, error)
            _error_norm(y, new, error, floor, plan.tolerance, norm)

            for lane in range(LANES):
                factor = SAFETY / np.sqrt(np.sqrt(np.sqrt(norm[lane])))
                factor = min(factor, MAX_FACTOR) if factor > MIN_FACTOR else MIN_FACTOR  # or NaN
                accepted[lane] = moving[lane] & (norm[lane] <= 1.0)
                arrives = h[lane] == end - y[0, lane]
                new[0, lane] = end if arrives else y[0, lane] + h[lane]
                # A step cut short by an output time says nothing against a longer one.
                least = wanted[lane] if arrives & (factor > 1.0) else 0.0
                if moving[lane]:
                    wanted[lane] = min(max(h[lane] * factor, least), plan.longest_step)
            for lane in range(LANES):
                if not moving[lane]:
                    continue
                steps[lane] += 1
                if steps[lane] > plan.max_steps + point:
                    status[lane] = TOO_MANY_STEPS if implicit else STIFF
                elif not y[0, lane] + wanted[lane] > y[0, lane] + 1e-100:
                    status[lane] = NOT_FINITE
                elif (
                    not implicit
                    and steps[lane] > point + STIFF_STEPS
                    and accepted[lane]
                    and times[-1] - y[0, lane] > (STIFF_STEPS_TO_GO + len(times)) * wanted[lane]
                    and dormand_prince.held_back(stages, states, lane)
                ):
                    held[lane] += 1
                    if held[lane] >= STIFF_STEPS:
                        status[lane] = STIFF
            for i in range(rows):
                for lane in range(LANES):
                    take = accepted[lane]
                    y[i, lane] = new[i, lane] if take else y[i, lane]
                    stages[0, i, lane] = stages[6, i, lane] if take else stages[0, i, lane]

        call(plan.outputs, y, p, outputs)
        for i in range(plan.output_count):
            for lane, column in enumerate(columns):
                table[point, i, column] = outputs[i, lane]
        for i in range(plan.integral_count):
            for lane, column in enumerate(columns):
                table[point, plan.output_count + i, column] = y[1 + states + i, lane]
            for lane in range(LANES):
                y[1 + states + i, lane] = 0.0
    for lane, column in enumerate(columns):
        statuses[column] = status[lane]


@kernel
def _first_step(y: np.ndarray, rates: np.ndarray, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """The size below which errors count as absolute, and a first step, for each lane."""
    floor, size, speed = np.full(LANES, SMALL), np.zeros(LANES), np.zeros(LANES)
    for i in range(1, len(y) - plan.integral_count):
        for lane in range(LANES):
            value = abs(y[i, lane])
            floor[lane] = min(floor[lane], SMALL * value) if value > 1e-100 else floor[lane]
            size[lane] += value
            speed[lane] += abs(rates[i, lane])
    span, share = plan.times[-1] - plan.times[0], plan.tolerance**0.2
    for lane in range(LANES):
        guess = share * size[lane] / speed[lane]
        size[lane] = min(guess if guess > 1e-9 * span else 1e-3 * span, plan.longest_step)
    return floor, size


@kernel
def _error_norm(
    y: np.ndarray,
    new: np.ndarray,
    error: np.ndarray,
    floor: np.ndarray,
    tolerance: float,
    norm: np.ndarray,
) -> None:
    """The sum of squared relative errors, in units of the tolerance; NaN after an overflow."""
    for lane in range(LANES):
        norm[lane] = 0.0
    for i in range(1, len(y)):
        for lane in range(LANES):
            scale = tolerance * (max(abs(y[i, lane]), abs(new[i, lane])) + floor[lane])
            norm[lane] += (error[i, lane] / scale) ** 2 + 0.0 * new[i, lane]
