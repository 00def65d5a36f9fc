"""Adaptive steps for a batch of parameter vectors, `LANES` at a time.

Each lane has its own step size, so its result does not depend on the rest of the batch. Steps
end on the output times, and on the stops of `stops.py`.
"""

from typing import Any, NamedTuple

import numpy as np

from fitting.compiled.cache import inner, kernel
from fitting.compiled.codegen import call
from fitting.compiled.simd import LANES, any_lane, fill, get, load, put, spread, sqrt, where
from fitting.simulation.solver import dormand_prince, rosenbrock
from fitting.simulation.solver.sparse import Pattern
from fitting.simulation.solver.stops import (
    AIM,
    FIRINGS,
    PIECE_END,
    RESOLUTION,
    SLACK,
    TRIES,
    Stops,
    close_in,
    follow_inputs,
    forget_stop,
    jump,
)
from fitting.simulation.solver.workspace import Workspace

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

# The rows of `Workspace.tally`.
STATUS = 0
STEPS = 1  # that were tried
JUMPS = 2  # stops at which something was due
HELD_BACK = 3  # steps whose length was limited by stability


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
    states, p = np.empty((5, rows, LANES)), np.empty((len(parameters) + stops.memory, LANES))
    work = Workspace(
        y=states[0],
        new=states[1],
        error=states[2],
        floors=states[3],
        earlier=states[4],
        stages=np.empty((1 + rosenbrock.STAGES, rows, LANES)),
        p=p,
        memory=p[len(parameters) :],
        guards=np.empty((2, stops.guard_count, LANES)),
        jumps=np.empty((rows + len(p), LANES)),
        next_stop=np.empty((TRIES + 1, LANES)),
        tally=np.empty((HELD_BACK + 1, LANES)),
        outputs=np.empty((plan.output_count + plan.integral_count, LANES)),
        slopes=np.empty((plan.pattern.slope_count, LANES)),
        factors=np.empty((len(plan.pattern.columns), LANES)),
    )
    y, tally = work.y, work.tally
    for first in range(0, len(batch), LANES):
        columns = batch[first : first + LANES]
        for block in (y, p, work.earlier, work.next_stop, tally):
            fill(block, 0.0)
        load(y[1:], initial, columns)
        load(p, parameters, columns)
        _solve_block(plan, implicit, work, columns, table)
        for lane in range(len(columns)):
            statuses[columns[lane]] = tally[STATUS, lane]


@inner
def _solve_block(
    plan: SolverPlan, implicit: bool, work: Workspace, columns: np.ndarray, table: np.ndarray
) -> None:
    """Step the lanes together from each output time to the next. A lane that is there waits."""
    y, tally, stops = work.y, work.tally, plan.stops
    delay, floor = _start(plan, work)
    wanted = _first_step(y, work.stages[0], plan)  # the step that accuracy would allow
    stopped = get(tally, STATUS) <= SOLVED  # something may be due at the very start
    for point in range(len(plan.times)):
        end = plan.times[point] - delay
        while True:
            moving = (get(tally, STATUS) <= SOLVED) & (get(y, 0) < end)
            all_there = not any_lane(moving)
            if stops.memory and (all_there or any_lane(stopped)):
                _act_at_stops(plan, work, stopped, all_there)
                stopped = spread(0.0) > 0.0
            if all_there:
                break
            h, later, cut_short = _choose_step(get(y, 0), end, wanted, work.next_stop)
            norm = _try_step(plan, implicit, work, h, floor)
            put(work.new, 0, later)
            accepted = moving & (norm <= 1.0)
            wanted = where(moving, _next_step(h, norm, wanted, cut_short, plan), wanted)
            if stops.guards:
                accepted, stopped = close_in(stops, work, h, accepted)
            stopped = stopped | (accepted & (later >= get(work.next_stop, PIECE_END)))

            put(tally, STEPS, get(tally, STEPS) + where(moving, 1.0, 0.0))
            if not implicit:
                _watch_for_stiffness(plan, work, accepted, wanted, point)
            spent = moving & (get(tally, STEPS) > _allowed_steps(plan, tally) + point)
            _give_up(tally, spent, TOO_MANY_STEPS if implicit else STIFF)
            _give_up(tally, moving & (get(y, 0) + wanted <= get(y, 0) + 1e-100), NOT_FINITE)
            _keep_step(y, work.new, work.stages, accepted)
        _write_outputs(plan, work, table[point], columns)
        if plan.rests:
            _end_if_at_rest(plan, work, floor)


@inner
def _start(plan: SolverPlan, work: Workspace) -> tuple[Any, Any]:
    """Ready the lanes for their first step. Returns the delay of their readings, and the floor
    of their errors."""
    y, stops = work.y, plan.stops
    delay = get(work.p, stops.delay) if stops.delay >= 0 else spread(0.0)
    put(work.tally, STATUS, where(abs(delay) < np.inf, SOLVED, NOT_FINITE))
    put(y, 0, plan.times[0] - where(delay > 0.0, delay, 0.0))
    call(plan.rates, y, work.p, work.stages[0])
    floor = _error_floor(y, plan)
    for i in range(len(y)):
        put(work.floors, i, floor)
    put(work.next_stop, PIECE_END, np.inf)
    forget_stop(work.next_stop, spread(1.0) > 0.0)
    if stops.memory:
        put(work.memory, RESOLUTION, PRECISION * _span(plan.times))
    return delay, floor


@inner
def _act_at_stops(plan: SolverPlan, work: Workspace, stopped: Any, at_reading: bool) -> None:
    """Change the inputs and fire the events of the `stopped` lanes, and renew their rates.

    `at_reading`, all lanes have reached an output time, and any of them may have an event due.
    """
    y, p, memory, tally, stops = work.y, work.p, work.memory, work.tally, plan.stops
    follow_inputs(stops, y, work.next_stop, memory)
    if stops.guards:
        put(memory, SLACK, SAME_INSTANT * _span(plan.times) if at_reading else 0.0)
        jumped = jump(stops, work, get(tally, STATUS) <= SOLVED if at_reading else stopped)
        if at_reading:
            put(memory, SLACK, 0.0)
            call(stops.guards, y, p, work.guards[0])
        _give_up(tally, get(memory, FIRINGS) > stops.max_firings, ENDLESS)
        put(tally, JUMPS, get(tally, JUMPS) + where(jumped, 1.0, 0.0))
        stopped = stopped | jumped
        forget_stop(work.next_stop, stopped)
    rates, renewed = work.stages[0], work.new
    call(plan.rates, y, p, renewed)
    for i in range(len(y)):
        put(rates, i, where(stopped, get(renewed, i), get(rates, i)))


@inner
def _choose_step(now: Any, end: Any, wanted: Any, next_stop: np.ndarray) -> tuple[Any, Any, Any]:
    """The step, the time at which it ends, and whether `end` or a stop decided its length."""
    knot, aim = get(next_stop, PIECE_END), get(next_stop, AIM)
    target = where(knot < end, knot, end)
    left = target - now
    arrives = left < 1.1 * wanted
    h = where(arrives, left, where(left < 2 * wanted, left / 2, wanted))
    aimed = aim < h
    h = where(aimed, aim, h)
    return h, where(arrives & ~aimed, target, now + h), arrives | aimed


@inner
def _try_step(plan: SolverPlan, implicit: bool, work: Workspace, h: Any, floor: Any) -> Any:
    """Fill `work.new`. Returns its squared error, as a multiple of what the tolerance allows."""
    y, new, floors = work.y, work.new, work.floors
    if implicit:
        rosenbrock.step(plan.rates, plan.jacobian, plan.pattern, work, h)
    else:
        dormand_prince.step(plan.rates, work, h)
    # Not before such a state has risen: from zero, no error is small.
    for i in plan.relative_error_states:
        put(floors, i, where(get(y, i) > floor, TINY * floor, get(floors, i)))
    for k in range(len(plan.followers)):
        sensitivity, state = plan.followers[k, 0], plan.followers[k, 1]
        put(floors, sensitivity, LOOSER * (abs(get(new, state)) + get(floors, state)))
    return _error_norm(y, new, work.error, floors) / (plan.tolerance * plan.tolerance)


@inner
def _watch_for_stiffness(
    plan: SolverPlan, work: Workspace, accepted: Any, wanted: Any, point: int
) -> None:
    """Give up the lanes that stability keeps holding back, unless finishing would cost less than
    starting again. One step for each output time would be taken by any method."""
    tally, times = work.tally, plan.times
    extra_steps = get(tally, STEPS) - point
    restart = STIFF_STEPS_TO_GO + len(times) + RESTART_COST * extra_steps
    far = times[-1] - get(work.y, 0) > (restart + (len(plan.stops.knots) - 1)) * wanted
    suspect = accepted & far & (extra_steps > STIFF_STEPS)
    if any_lane(suspect):
        states = len(work.y) - 1 - plan.integral_count
        held = dormand_prince.held_back(work.stages, work.new, work.floors, states, plan.tolerance)
        put(tally, HELD_BACK, get(tally, HELD_BACK) + where(suspect & held, 1.0, 0.0))
        _give_up(tally, get(tally, HELD_BACK) >= STIFF_STEPS, STIFF)


@inner
def _allowed_steps(plan: SolverPlan, tally: np.ndarray) -> Any:
    return plan.max_steps + STEPS_FOR_A_STOP * (get(tally, JUMPS) + (len(plan.stops.knots) - 1))


@inner
def _give_up(tally: np.ndarray, lanes: Any, status: int) -> None:
    put(tally, STATUS, where(lanes, status, get(tally, STATUS)))


@inner
def _keep_step(y: np.ndarray, new: np.ndarray, stages: np.ndarray, accepted: Any) -> None:
    for i in range(len(y)):
        put(y, i, where(accepted, get(new, i), get(y, i)))
        put(stages, (0, i), where(accepted, get(stages, (6, i)), get(stages, (0, i))))


@inner
def _write_outputs(plan: SolverPlan, work: Workspace, row: np.ndarray, columns: np.ndarray) -> None:
    """Fill a `row` of the table, and start the integrals again from zero."""
    y, outputs, first_integral = work.y, work.outputs, len(work.y) - plan.integral_count
    call(plan.outputs, y, work.p, outputs)
    for i in range(plan.integral_count):
        put(outputs, plan.output_count + i, get(y, first_integral + i))
        put(y, first_integral + i, 0.0)
    for i in range(len(plan.channels)):
        for lane in range(len(columns)):
            row[i, columns[lane]] = outputs[plan.channels[i], lane]


@inner
def _end_if_at_rest(plan: SolverPlan, work: Workspace, floor: Any) -> None:
    """Move to the last time the lanes that have not changed since the output time before."""
    y, change, floors = work.y, work.error, work.new  # those two are free between steps
    for i in range(len(y)):
        put(change, i, get(y, i) - get(work.earlier, i))
        put(work.earlier, i, get(y, i))
        put(floors, i, floor if i <= plan.state_count else get(work.floors, i))
    still = _error_norm(y, y, change, floors) < plan.tolerance * plan.tolerance
    put(y, 0, where(still & (get(y, 0) > plan.times[0]), plan.times[-1], get(y, 0)))


@inner
def _span(times: np.ndarray) -> float:
    return (times[-1] - times[0]) or 1.0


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
def _next_step(h: Any, norm: Any, wanted: Any, cut_short: Any, plan: SolverPlan) -> Any:
    factor = SAFETY / sqrt(sqrt(sqrt(norm)))
    factor = where(factor > MIN_FACTOR, factor, MIN_FACTOR)  # also where it is NaN
    step = h * where(factor < MAX_FACTOR, factor, MAX_FACTOR)
    # A step cut short by an output time says nothing against a longer one.
    step = where(cut_short & (factor > 1.0) & (step < wanted), wanted, step)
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
