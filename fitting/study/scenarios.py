"""Check the `[[scenario]]` tables."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Any, Literal

import sympy as sp
from pydantic import Field

from fitting.errors import shorten, suggest
from fitting.files.toml_files import Faults, Table
from fitting.model.algebra import names_in, resolve, substitute
from fitting.model.definition import Model
from fitting.model.expressions import parse
from fitting.study.definition import Scenario, Study
from fitting.units import decimal_year

BASELINE = "baseline"


class ScenarioTable(Table):
    name: str
    begin: float | date | Literal["now"] = Field(alias="from")
    ramp: float = Field(0.0, ge=0)
    set: dict[str, Any]


def as_time(value: float | date) -> float:
    """A number as it is, and a date as a decimal year."""
    return decimal_year(value) if isinstance(value, date) else value


def read_scenarios(
    tables: list[Any], model: Model, parameters: Mapping[str, sp.Expr], faults: Faults
) -> tuple[Scenario, ...]:
    scenarios = []
    taken = {BASELINE}
    for index, raw in enumerate(tables, start=1):
        key = f"scenario {index}"
        if isinstance(raw, dict) and isinstance(text := raw.get("from"), str) and text != "now":
            hint = 'should be "now", or a number or a date written without quotes'
            faults.add(f"{key}.from", f"'{shorten(text)}' {hint}")
            raw = raw | {"from": "now"}
        entry = faults.validate(ScenarioTable, raw, key)
        if entry is None:
            continue
        if not entry.name.strip() or entry.name.casefold() in taken:
            faults.add(f"{key}.name", f"'{shorten(entry.name)}' is empty or taken; choose another")
        taken.add(entry.name.casefold())
        if not entry.set:
            faults.add(f"{key}.set", "is empty; give a parameter and its new value")
        changes = {}
        for name, source in entry.set.items():
            if name in model.states or name in model.initial_names:
                faults.add(f"{key}.set.{name}", "is a state or its start; change a rate instead")
            elif name not in parameters:
                faults.add(f"{key}.set.{name}", f"is not a parameter; {suggest(name, parameters)}")
            with faults.at(f"{key}.set.{name}"):
                changes[name] = parse(source, parameters)
                substitute(changes[name], parameters)  # refuses a division by a fixed zero
        begin = math.nan if entry.begin == "now" else as_time(entry.begin)
        scenarios.append(Scenario(entry.name, begin, entry.ramp, changes))
    return tuple(scenarios)


def changes_of(study: Study, scenario: Scenario) -> dict[str, sp.Expr]:
    """Each new value, in the values before the change.

    A change to one of the model's parameters changes that alone. A change to one of the study's
    own names passes through `[fix]` to the parameters that are written in terms of it.
    """
    moved = {name for name in scenario.changes if name not in study.model.parameters}
    followers: dict[str, sp.Expr] = {}
    settled = {*scenario.changes, *study.model.initial_names}
    while found := {
        name: tree
        for name, tree in study.fixed.items()
        if name not in settled and name not in followers and names_in(tree) & moved
    }:
        followers |= found
        moved |= found.keys()
    own = {name: tree for name, tree in scenario.changes.items() if name in moved}
    return {k: substitute(v, own) for k, v in resolve(followers).items()} | scenario.changes


def check_changes(study: Study) -> None:
    """Refuse a change to what has no one value at the time when a scenario begins."""
    events = study.model.events
    fixed = {name for event in events for name in event.changes}
    fixed |= names_in(*(x for e in events if e.every is not None for x in (*e.at, e.every)))
    fixed |= names_in(*(each.delay for each in study.series if each.delay is not None))
    faults = Faults(study.origin)
    for scenario in study.scenarios:
        for each in study.conditions.values() or [study]:
            for name in sorted(changes_of(each, scenario).keys() & fixed):
                faults.add(
                    f"scenario '{shorten(scenario.name)}'",
                    f"cannot change `{name}`, which an event sets, or which times a repeated event "
                    "or a delay; multiply it by a new parameter where it is used, and change that",
                )
    faults.raise_any()
