"""Adaptive steps for a batch of parameter vectors, `LANES` at a time.

Each lane has its own step size, so its result does not depend on the rest of the batch. Steps
end on the output times, and on the stops of `stops.py`.
The rows of a state are time, the model's states, then the integrals
since the last output time.
"""

from typing import Any, NamedTuple

import numpy as np

from fitting.compiled.cache import inner, kernel
from fitting.compiled.codegen import call
from fitting.compiled.simd import LANES, any_lane, fill, get, load, put, spread, sqrt, where
from fitting.simulation.solver import dormand_prince, rosenbrock
from fitting.simulation.solver.sparse import Pattern
from fitting.simulation.solver.stops import (
    FIRINGS,
    RESOLUTION,
    SECANT_TRIES,
    SLACK,
    Stops,
    crossings,
    follow_inputs,
    jump,
)

SOLVED, TOO_MANY_STEPS, NOT_FINITE, STIFF, ENDLESS, UNSTEADY = range(6)

SAFETY, MIN_FACTOR, MAX_FACTOR = 0.85, 0.2, 8.0
SMALL = 1e-4  # errors are relative down to this share of the smallest initial value
TINY = 1e-40  # or down to this, for a state that can grow back from next to nothing
LOOSER = 10.0  # the error allowed in a sensitivity, as a multiple of that in its state
STIFF_STEPS = 12  # held back this often, with many steps still to go, a system counts as stiff
STIFF_STEPS_TO_GO = 100
PRECISION = 1e-12  # of the span: how closely a stop is placed
SAME_INSTANT = 1e-9  # of the span: an event this soon after a reading comes before it
STEPS_FOR_A_STOP = 50  # that do not count towards the limit
RESTART_COST = 4  # explicit steps that it costs to take one again with the implicit method


class SolverPlan(NamedTuple):
    """What to solve. The first three fields are addresses of generated functions."""

    rates: int
    jacobian: int  # 0 until a stiff system needs it
    outputs: int
    output_count: int
    integral_count: int
    channels: np.ndarray  # the outputs and integrals to keep
    times: np.ndarray  # rising; the initial state holds at the first
    tolerance: float
    max_steps: int
    longest_step: float
    relative_error_states: np.ndarray  # the rows of the states that can grow back
    negligible: float  # of the largest initial value: a smaller one counts as empty
    followers: np.ndarray  # the row of each sensitivity, with that of its state
    state_count: int  # without the sensitivities
    rests: bool  # whether to end once nothing has changed from one output time to the next
    pattern: Pattern  # of the Jacobian
    stops: Stops


@kernel
def solve_batch(
    plan: SolverPlan,
    implicit: bool,
    initial: np.ndarray,
    parameters: np.ndarray,
    batch: np.ndarray,
    table: np.ndarray,
    statuses: np.ndarray,
) -> None:
    """For the columns in `batch`, fill `table`, `(times, channels, columns)`, and `statuses`."""
    rows, stops = 1 + len(initial) + plan.integral_count, plan.stops
    p, clock = np.empty((len(parameters) + stops.memory, LANES)), np.empty((3, LANES))
    room = (
        np.empty((5, rows, LANES)),
        np.empty((1 + rosenbrock.STAGES, rows, LANES)),
        np.empty((2, stops.guard_count, LANES)),
        np.empty((rows + len(p), LANES)),
        np.empty((plan.output_count + plan.integral_count, LANES)),
        np.empty((plan.pattern.slope_count, LANES)),
        np.empty((len(plan.pattern.columns), LANES)),
    )
    for first in range(0, len(batch), LANES):
        columns = batch[first : first + LANES]
        _solve_block(plan, implicit, initial, parameters, columns, table, statuses, p, clock, room)


@inner
def _solve_block(
    plan: SolverPlan,
    implicit: bool,
    initial: np.ndarray,
    parameters: np.ndarray,
    columns: np.ndarray,
    table: np.ndarray,
    statuses: np.ndarray,
    p: np.ndarray,
    clock: np.ndarray,
    room: tuple[np.ndarray, ...],
) -> None:
    own, stages, guards, jumps, outputs, slopes, factors = room
    y, new, error, floors, earlier = own[0], own[1], own[2], own[3], own[4]
    states, rows, known, times, stops = (
        len(initial),
        len(y),
        len(parameters),
        plan.times,
        plan.stops,
    )
    for block in (y, p, clock, earlier):
        fill(block, 0.0)
    load(y[1:], initial, columns)
    load(p, parameters, columns)
    delay = get(p, stops.delay) if stops.delay >= 0 else spread(0.0)
    put(y, 0, times[0] - where(delay > 0.0, delay, 0.0))
    call(plan.rates, y, p, stages[0])
    floor, wanted = _error_floor(y, plan), _first_step(y, stages[0], plan)
    for i in range(rows):
        put(floors, i, floor)
    status, steps, held = where(abs(delay) < np.inf, SOLVED, NOT_FINITE), spread(0.0), spread(0.0)

    # `aim` is the step to the next stop, and `beyond` a time at which one is known to be past.
    span, allowed = (
        (times[-1] - times[0]) or 1.0,
        spread(plan.max_steps + STEPS_FOR_A_STOP * (len(stops.knots) - 1)),
    )
    margin, knot, aim, beyond = PRECISION * span, spread(np.inf), spread(np.inf), spread(np.inf)
    tries, stopped = spread(0.0), status <= SOLVED
    if stops.memory:
        put(p, known + RESOLUTION, margin)

    for point in range(len(times)):
        end = times[point] - delay
        while True:
            now = get(y, 0)
            moving = (status <= SOLVED) & (now < end)
            if stops.memory and (any_lane(stopped) or not any_lane(moving)):
                put(clock, 0, now)
                follow_inputs(stops, clock, p[known:])
                knot = get(clock, 1)
                if stops.guards:
                    # Lanes that wait at the reading are left until all are there.
                    reading = not any_lane(moving)
                    live = status <= SOLVED if reading else stopped
                    put(p, known + SLACK, SAME_INSTANT * span * reading)
                    jumped = jump(stops, live, y, p, guards[0], jumps)
                    if reading:
                        put(p, known + SLACK, 0.0)
                        call(stops.guards, y, p, guards[0])
                    status = where(get(p, known + FIRINGS) > stops.max_firings, ENDLESS, status)
                    allowed += where(jumped, STEPS_FOR_A_STOP, 0.0)
                    stopped = stopped | jumped
                    aim, beyond = where(stopped, np.inf, aim), where(stopped, np.inf, beyond)
                    tries = where(stopped, 0.0, tries)
                call(plan.rates, y, p, new)
                for i in range(rows):
                    put(stages, (0, i), where(stopped, get(new, i), get(stages, (0, i))))
                stopped = spread(0.0) > 0.0
            if not any_lane(moving):
                break
            target = where(knot < end, knot, end)
            left = target - now
            arrives = left < 1.1 * wanted
            h = where(arrives, left, where(left < 2 * wanted, left / 2, wanted))
            short = aim < h
            h, arrives = where(short, aim, h), arrives & ~short
            if implicit:
                rosenbrock.step(
                    plan.rates,
                    plan.jacobian,
                    plan.pattern,
                    y,
                    p,
                    h,
                    stages,
                    new,
                    error,
                    slopes,
                    factors,
                )
            else:
                dormand_prince.step(plan.rates, y, p, h, stages, new, error)
            # Not before such a state has risen: from zero, no error is small.
            for i in plan.relative_error_states:
                put(floors, i, where(get(y, i) > floor, TINY * floor, get(floors, i)))
            for k in range(len(plan.followers)):
                leader = plan.followers[k, 1]
                size = abs(get(new, leader)) + get(floors, leader)
                put(floors, plan.followers[k, 0], LOOSER * size)
            norm = _error_norm(y, new, error, floors) / (plan.tolerance * plan.tolerance)
            accepted = moving & (norm <= 1.0)
            later = where(arrives, target, now + h)
            put(new, 0, later)
            wanted = where(moving, _next_step(h, norm, wanted, arrives | short, plan), wanted)

            if stops.guards:
                call(stops.guards, new, p, guards[1])
                passed, coming = crossings(guards[0], guards[1])
                late = accepted & ((1.0 - passed) * h > 2 * margin)
                accepted = accepted & ~late
                stopped = accepted & (passed <= 1.0)
                beyond = where(late, later, where(accepted & (later >= beyond), np.inf, beyond))
                tries = where(beyond < np.inf, tries + where(late | accepted, 1.0, 0.0), 0.0)
                bracket = beyond - where(accepted, later, now)
                guess = where(late, passed, coming - 1.0) * h
                guess = where((tries > SECANT_TRIES) | (guess > bracket), bracket / 2, guess)
                aim = where(late | accepted, guess + margin, aim)
                for k in range(stops.guard_count):
                    put(guards, (0, k), where(accepted, get(guards, (1, k)), get(guards, (0, k))))
            stopped = stopped | (accepted & (later >= knot))

            steps += where(moving, 1.0, 0.0)
            restart = STIFF_STEPS_TO_GO + len(times) + RESTART_COST * (steps - point)
            far = times[-1] - now > (restart + (len(stops.knots) - 1)) * wanted
            suspect = accepted & far & (steps > point + STIFF_STEPS)
            if not implicit and any_lane(suspect):
                held += where(
                    suspect & dormand_prince.held_back(stages, new, floors, states, plan.tolerance),
                    1.0,
                    0.0,
                )
                status = where(held >= STIFF_STEPS, STIFF, status)
            spent = moving & (steps > allowed + point)
            status = where(spent, TOO_MANY_STEPS if implicit else STIFF, status)
            status = where(moving & (now + wanted <= now + 1e-100), NOT_FINITE, status)
            for i in range(rows):
                put(y, i, where(accepted, get(new, i), get(y, i)))
                put(stages, (0, i), where(accepted, get(stages, (6, i)), get(stages, (0, i))))

        call(plan.outputs, y, p, outputs)
        for i in range(plan.integral_count):
            put(outputs, plan.output_count + i, get(y, 1 + states + i))
            put(y, 1 + states + i, 0.0)
        for i in range(len(plan.channels)):
            for lane in range(len(columns)):
                table[point, i, columns[lane]] = outputs[plan.channels[i], lane]
        if plan.rests:
            for i in range(rows):
                put(error, i, get(y, i) - get(earlier, i))
                put(earlier, i, get(y, i))
                put(new, i, floor if i <= plan.state_count else get(floors, i))
            still = _error_norm(y, y, error, new) < plan.tolerance * plan.tolerance
            put(y, 0, where(still & (get(y, 0) > times[0]), times[-1], get(y, 0)))
    put(y, 0, status)
    for lane in range(len(columns)):
        statuses[columns[lane]] = y[0, lane]


@inner
def _error_floor(y: np.ndarray, plan: SolverPlan) -> Any:
    """The size below which errors count as absolute."""
    smallest, empty = spread(1.0), spread(1e-100)
    for i in range(1, plan.state_count + 1):
        size = plan.negligible * abs(get(y, i))
        empty = where(size > empty, size, empty)
    for i in range(1, plan.state_count + 1):
        size = abs(get(y, i))
        smallest = where((size > empty) & (size < smallest), size, smallest)
    return SMALL * smallest


@inner
def _first_step(y: np.ndarray, rates: np.ndarray, plan: SolverPlan) -> Any:
    size, speed = spread(0.0), spread(0.0)
    for i in range(1, plan.state_count + 1):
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
    """The largest squared relative error; NaN after an overflow."""
    norm, check = spread(0.0), spread(0.0)
    for i in range(1, len(y)):
        before, after = abs(get(y, i)), abs(get(new, i))
        relative = get(error, i) / (where(before > after, before, after) + get(floors, i))
        norm = where(abs(relative) > norm, abs(relative), norm)
        check += 0.0 * (after + relative)
    return norm * norm + check
