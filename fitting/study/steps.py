"""`[data] steps`: times from which the counts are an unknown multiple of what they would be."""

import math
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from fitting.files.toml_files import Faults
from fitting.messages import Message
from fitting.study.definition import DeclaredStep
from fitting.study.leave_out import first_day
from fitting.study.narrowing import NarrowedTable


class StepTable(NarrowedTable):
    at: Any


def read_steps(
    data: Mapping[str, Any], series: Collection[str], faults: Faults
) -> tuple[DeclaredStep, ...]:
    """From `[data]`. A step at a period, such as a month, comes when that begins."""
    raw = data.get("steps", [])
    if not isinstance(raw, list):
        faults.add("data.steps", Message("steps_not_a_list"))
        return ()
    steps = []
    for index, table in enumerate(raw, start=1):
        key = f"data.steps {index}"
        if entry := faults.validate(StepTable, table, key):
            with faults.at(key):
                is_number = type(entry.at) in (int, float) and math.isfinite(entry.at)
                at: float | date = float(entry.at) if is_number else first_day(entry.at)
                narrowing = entry.narrowing(data, series)
                steps.append(DeclaredStep(at, entry.why, str(entry.at).strip(), **narrowing))
    return tuple(steps)
