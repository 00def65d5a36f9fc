"""Check the `[[scenario]]` tables."""

from collections.abc import Mapping
from datetime import date
from typing import Any, Literal

import sympy as sp
from pydantic import Field

from fitting.errors import shorten, suggest
from fitting.files.toml_files import Faults, Table
from fitting.messages import Message
from fitting.model.algebra import substitute
from fitting.model.definition import Model
from fitting.model.expressions import parse
from fitting.study.definition import Scenario

BASELINE = "baseline"


class ScenarioTable(Table):
    name: str
    begin: float | date | Literal["now"] = Field(alias="from")
    ramp: float = Field(0.0, ge=0)
    set: dict[str, Any]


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
            faults.add(f"{key}.name", Message("scenario_name_taken", name=entry.name))
        taken.add(entry.name.casefold())
        if not entry.set:
            faults.add(f"{key}.set", Message("scenario_empty"))
        changes = {}
        for name, source in entry.set.items():
            if name in model.states or name in model.initial_names:
                faults.add(f"{key}.set.{name}", Message("scenario_sets_state"))
            elif name not in parameters:
                faults.add(f"{key}.set.{name}", f"is not a parameter; {suggest(name, parameters)}")
            with faults.at(f"{key}.set.{name}"):
                changes[name] = parse(source, parameters)
                substitute(changes[name], parameters)  # refuses a division by a fixed zero
        begin = None if entry.begin == "now" else entry.begin
        scenarios.append(Scenario(entry.name, begin, entry.ramp, changes))
    return tuple(scenarios)
