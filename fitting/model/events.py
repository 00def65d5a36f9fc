"""Check a model's `[[event]]` tables."""

import re
from collections.abc import Callable, Collection
from datetime import date
from typing import Any

import sympy as sp

from fitting.errors import InputError, suggest
from fitting.files.toml_files import Faults, Table
from fitting.model.algebra import names_in, nodes_in
from fitting.model.definition import Event
from fitting.model.functions import COMPARISONS

MAX_EVENTS, MAX_TIMES = 100, 1000  # of a model, and in the list of one event
MAX_FIRINGS = 20_000  # of all the events and switches together, in one solution


class EventTable(Table):
    at: Any = None
    every: Any = None
    until: Any = None
    when: Any = None
    set: dict[str, Any] = {}


def read_events(
    tables: list[Any],
    parse: Callable[[object], sp.Expr],
    states: Collection[str],
    constants: Collection[str],
    faults: Faults,
) -> tuple[Event, ...]:
    """`constants` are the parameters that are no inputs. An event may set these, or states."""
    events: list[Event] = []
    for index, raw in enumerate(tables, start=1):
        if table := faults.validate(EventTable, raw, f"event {index}"):
            with faults.at(f"event {index}"):
                events += _read(table, parse, states, constants)
    if len(events) > MAX_EVENTS:
        faults.add("event", f"has {len(events)} events, and the limit is {MAX_EVENTS}; use `every`")
    return tuple(events)


def _read(
    table: EventTable,
    parse: Callable[[object], sp.Expr],
    states: Collection[str],
    constants: Collection[str],
) -> list[Event]:
    def time(key: str, source: object) -> sp.Expr:
        if isinstance(source, date) or re.fullmatch(r"\s*\d{4}-\d\d-\d\d\s*", str(source)):
            raise InputError(f"`{key}` is a date, {source}; give the time since the start instead")
        tree = parse(source)
        if moving := sorted(names_in(tree) - {*constants}):
            raise InputError(f"`{key}` uses `{moving[0]}`, which changes with time; use `when`")
        if tree.is_Number and key == "every" and tree <= 0:
            raise InputError(f"`every` is {float(tree):g}, so it would fire without end")
        if tree.is_Number and tree < 0:
            raise InputError(f"`{key}` is {float(tree):g}, which is before the start")
        return tree

    if (table.at is None) == (table.when is None):
        raise InputError("needs either `at`, a time since the start, or `when`, a comparison")
    if not table.set:
        raise InputError('has no `set`; give a state its new value, as in set = { A = "A + 1" }')
    settable = [*states, *(name for name in constants if name.removesuffix("_0") not in states)]
    for name in table.set.keys() - {*settable}:
        hint = suggest(name, settable)
        raise InputError(f"cannot set `{name}`: only states and parameters; {hint}")
    changes = {name: parse(source) for name, source in table.set.items()}
    if table.until is not None and table.every is None:
        raise InputError("has `until` but no `every`; it would fire only once, so remove `until`")
    if table.when is not None:
        when = parse(table.when)
        if table.every is not None:
            raise InputError("has `every`, which goes with `at` and not with `when`")
        if not any(isinstance(node, COMPARISONS) for node in nodes_in(when)):
            raise InputError('`when` should be a comparison that can change, such as "I > 100"')
        return [Event(changes, when=when)]

    sources = table.at if isinstance(table.at, list) else [table.at]
    if not 0 < len(sources) <= MAX_TIMES:
        raise InputError(f"`at` should list from 1 to {MAX_TIMES:,} times; for more, use `every`")
    times = [time("at", source) for source in sources]
    if table.every is None and all(each.is_Number for each in times):
        return [Event(changes, tuple(sorted(times)))]
    every = None if table.every is None else time("every", table.every)
    until = None if table.until is None else time("until", table.until)
    if until is not None and any((until - each).is_negative for each in times):
        raise InputError("has `until` before `at`, so it would never fire")
    return [Event(changes, (each,), every, until) for each in times]
