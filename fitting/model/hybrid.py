"""Write a model with switches, inputs and events as smooth equations, guards and jumps.

Between stops, each comparison is held at its last value, so that the equations are smooth. A guard
is above zero when something is due, and the solver stops where one passes zero. The jumps then give
the new value of all that changes at once. Names with a space are ours, and cannot be a user's.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce

import sympy as sp

from fitting.model.algebra import differential, names_in, nodes_in, substitute
from fitting.model.definition import Event
from fitting.model.exhaustion import lowest_values
from fitting.model.expressions import TIME
from fitting.model.functions import (
    COMPARISONS,
    absolute,
    at_most,
    choose,
    exp,
    floor,
    less,
    maximum,
)
from fitting.model.landmarks import landmarks

CLOCK = sp.Symbol("the time")  # as `t`, for a use that can hide no pulse
BEGUN = sp.Symbol("has begun")  # 0 while a delayed solution waits for the start
# The solver sets these two: how closely it places a stop, and the slack for an event at a reading.
RESOLUTION, SLACK = sp.Symbol("time resolution"), sp.Symbol("time slack")
FIRINGS, STARTED, KNOT = map(sp.Symbol, ("firings made", "has started", "last knot"))
MAX_SLIDING = 8  # switches; each one doubles the equations that use it
ONE, ZERO, TINY = sp.S.One, sp.S.Zero, sp.Float(1e-300)


@dataclass(frozen=True)
class Hybrid:
    right_side: list[sp.Expr]  # the rates, then the integrands
    outputs: list[sp.Expr]
    guards: list[sp.Expr]
    surfaces: list[tuple[sp.Expr, sp.Expr]]  # the guards of switches and times, each with its gap
    jumps: dict[str, sp.Expr]
    memory: list[str]  # its own variables, which start at 0; the solver knows the first few
    forced: bool  # whether `t` enters in a way that could hide a pulse


def hybrid(
    equations: Mapping[str, sp.Expr],
    outputs: Sequence[sp.Expr] = (),
    integrands: Sequence[sp.Expr] = (),
    events: Sequence[Event] = (),
    inputs: Sequence[str] = (),
    delayed: bool = False,
) -> Hybrid:
    """`inputs` follow straight lines between knots. If `delayed`, nothing moves before 0."""
    rates, read = list(equations.values()), [*outputs, *integrands]
    smooth = [*rates, *integrands]
    whens = [event.when for event in events if event.when is not None]
    zeros, angles = landmarks([*smooth, *whens], [*equations, *inputs])
    lowest = lowest_values(equations, read)

    now = maximum(TIME, ZERO) if delayed else TIME
    lines = {name: (sp.Symbol(f"{name} level"), sp.Symbol(f"{name} slope")) for name in inputs}
    written = {name: level + slope * (now - KNOT) for name, (level, slope) in lines.items()}
    written |= {"t": now, CLOCK.name: now, BEGUN.name: at_most(ZERO, TIME)}
    written |= {state: maximum(sp.Symbol(state), least) for state, least in lowest.items()}

    def rewrite(tree: sp.Expr) -> sp.Expr:
        return substitute(tree, written) if names_in(tree) & written.keys() else tree

    machine = _Machine(list(equations))
    right = [machine.held(rewrite(BEGUN * x if delayed else x)) for x in rates]
    for place, state in enumerate(equations):
        if state in lowest:
            rate = right[place]
            right[place] = choose(less(lowest[state], sp.Symbol(state)), rate, maximum(rate, ZERO))
    right += [machine.held(rewrite(tree)) for tree in integrands]
    events = [event.mapped(rewrite) for event in events]
    truths = [e.when if e.when is None else machine.held(less(ZERO, e.when)) for e in events]

    right = machine.add_switches(right)
    machine.add_events(events, truths, now)
    machine.add_landmarks(list(map(rewrite, zeros)), list(map(rewrite, angles)))
    memory = [RESOLUTION, SLACK, FIRINGS, KNOT, *(x for line in lines.values() for x in line)]
    return Hybrid(
        right_side=right,
        outputs=list(map(rewrite, outputs)),
        guards=machine.guards,
        surfaces=machine.surfaces,
        jumps={symbol.name: tree for symbol, tree in machine.jumps.items()},
        memory=[x.name for x in (*memory, *machine.memory)] if machine.guards or inputs else [],
        forced=any(map(_may_pulse, smooth)),
    )


def _may_pulse(tree: sp.Expr) -> bool:
    """Whether `t` enters smoothly, and not only as a factor exp(k t) of some terms."""
    if tree.is_Add or tree.is_Mul:
        return any(map(_may_pulse, tree.args))
    if isinstance(tree, exp):
        return any(x != TIME and _has_smooth_time(x) for x in sp.Mul.make_args(tree.args[0]))
    return _has_smooth_time(tree)


@cache
def _has_smooth_time(node: sp.Expr) -> bool:
    smooth = not isinstance(node, COMPARISONS)
    return node == TIME or (smooth and any(map(_has_smooth_time, node.args)))


def _signed(due: sp.Expr, distance: sp.Expr) -> sp.Expr:
    """A guard that is above zero just if `due`, whatever the rounding of the `distance`."""
    return choose(due, absolute(distance) + TINY, -absolute(distance))


class _Machine:
    """Gathers the guards and the jumps. Switches settle first, then events fire one at a time."""

    def __init__(self, states: list[str]) -> None:
        self.states, self.moving = states, {"t", *states}
        self.modes: dict[sp.Expr, sp.Symbol] = {}  # each comparison's held value
        self.memory: list[sp.Symbol] = []
        self.guards: list[sp.Expr] = []
        self.surfaces: list[tuple[sp.Expr, sp.Expr]] = []
        self.jumps: dict[sp.Symbol, sp.Expr] = {}
        self.unsettled: sp.Expr = ZERO
        self.held = cache(self._held)

    def _variable(self) -> sp.Symbol:
        self.memory.append(sp.Symbol(f"held {len(self.memory)}"))
        return self.memory[-1]

    def _held(self, node: sp.Expr) -> sp.Expr:
        """The tree with a variable in place of each comparison that time can change."""
        if (arguments := tuple(map(self.held, node.args))) != node.args:
            node = node.func(*arguments)
        if isinstance(node, COMPARISONS) and names_in(node) & self.moving:
            if node not in self.modes:
                self.modes[node] = self._variable()
            return self.modes[node]
        return node

    def add_switches(self, right: list[sp.Expr]) -> list[sp.Expr]:
        """Returns the right side, with a solution allowed to slide along a switch.

        Where the flows on both sides push towards it, their mix that stays on it is taken
        (Filippov 1988, "Differential equations with discontinuous righthand sides").
        """
        speed = differential({"t": ONE, **dict(zip(self.states, right, strict=False))})
        gaps = {mode: test.args[1] - test.args[0] for test, mode in self.modes.items()}
        pushed = {m: speed(gap) for m, gap in gaps.items() if m in nodes_in(speed(gap))}
        slides = {m: self._variable() for m in pushed if len(pushed) <= MAX_SLIDING}
        mixed = right
        for test, mode in self.modes.items():
            due = absolute(test - mode)
            guard, self.jumps[mode] = _signed(due, gaps[mode]), test
            if slide := slides.get(mode):  # 0, or how far it may drift while it slides
                off, on = (pushed[mode].xreplace({mode: side}) for side in (ZERO, ONE))
                gap, size = absolute(gaps[mode]), sp.Add(*map(absolute, test.args))
                near = at_most(gap, 1000 * RESOLUTION * (off - on) + 1e-12 * size)
                enters = due * near * less(ZERO, off) * less(on, ZERO)
                drift = 2 * gap + 1e-6 * size + TINY
                enters = choose(sp.Add(*slides.values()), ZERO, enters * drift)
                leaving = reduce(maximum, [-off, on, gap - slide])
                guard, due = choose(slide, leaving, guard), choose(slide, less(ZERO, leaving), due)
                self.jumps[slide] = choose(slide, choose(due, ZERO, slide), enters)
                sides = [[tree.xreplace({mode: side}) for side in (ZERO, ONE)] for tree in right]
                mixed = [
                    tree if a == b else choose(slide, a + off / (off - on) * (b - a), tree)
                    for tree, (a, b) in zip(mixed, sides, strict=True)
                ]
            self.guards.append(guard)
            self.surfaces.append((guard, gaps[mode]))
            self.unsettled += due
        if self.modes:
            self.jumps[FIRINGS] = FIRINGS + less(ZERO, self.unsettled)
        return mixed

    def add_events(self, events: list[Event], truths: list[sp.Expr | None], now: sp.Expr) -> None:
        """`truths` holds each `when`, with its comparisons held."""
        if not events:
            return
        self.memory.append(STARTED)
        self.guards.append(sp.S.Half - STARTED)
        self.jumps[STARTED] = choose(self.unsettled, STARTED, ONE)
        waiting = self.unsettled + 1 - STARTED
        for event, truth in zip(events, truths, strict=True):
            seen = self._variable()  # the last value of `when`, or the number of times passed
            if truth is not None:
                due, fires, after, first = absolute(truth - seen), truth, truth, truth
                self.guards.append(due - sp.S.Half)
            else:
                time, left, first = _next_time(event, seen)
                due, fires, after = left * at_most(time, now + SLACK), ONE, seen + 1
                self.guards.append(choose(left, _signed(due, now + SLACK - time), -ONE))
                self.surfaces.append((self.guards[-1], now - time))
            turn, waiting = choose(waiting, ZERO, due), waiting + due
            self.jumps[seen] = choose(STARTED, choose(turn, after, seen), first)
            for name, tree in {**event.changes, FIRINGS.name: FIRINGS + 1}.items():
                symbol = sp.Symbol(name)
                self.jumps[symbol] = choose(turn * fires, tree, self.jumps.get(symbol, symbol))

    def add_landmarks(self, zeros: list[sp.Expr], angles: list[sp.Expr]) -> None:
        """Stops at which nothing changes."""
        for tree in zeros:
            side = self._variable()
            self.jumps[side] = less(ZERO, tree)
            self.guards.append(_signed(self.jumps[side] - side, tree))
        for angle in angles:
            quarter, quarters = self._variable(), angle / (math.pi / 2)
            self.jumps[quarter] = floor(quarters)
            self.guards.append(_signed(less(quarter, floor(quarters)), quarters - quarter - 1))
            self.guards.append(_signed(less(floor(quarters), quarter), quarters - quarter))


def _next_time(event: Event, count: sp.Symbol) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """After `count` of its times: the next, whether there is one, and the count at the start."""
    first = event.at[0]
    if event.every is None:
        later = (choose(count - i, ZERO, time) for i, time in enumerate(event.at))
        return sp.Add(*later), less(count, len(event.at)), ZERO
    time = first + count * event.every
    left = ONE if event.until is None else at_most(time, event.until + 1000 * RESOLUTION)
    return time, left, maximum(ZERO, -floor(first / event.every))
