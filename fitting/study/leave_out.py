"""`[data] leave_out`: stretches of time whose observations are shown, but not fitted."""

import re
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from fitting.errors import InputError, suggest
from fitting.files.toml_files import Faults, Table
from fitting.messages import Message
from fitting.study.definition import Stretch, Study
from fitting.study.keys import CONDITION, Key
from fitting.units import decimal_year, is_calendar_year

EXAMPLE = '[{ from = "2020-04", to = "2020-12", why = "lockdown" }]'
PERIOD = re.compile(r"([0-9]{4})(?:-?Q([1-4])|-([0-9]{1,2})(?:-([0-9]{1,2}))?)?")
# A month is a twelfth of a year, so it may begin two days from its first date. An observation is
# therefore left out only if over this share of it, or of the stretch, lies in both.
OVERLAP = 0.1


class StretchTable(Table):
    first: Any = Field(alias="from")
    last: Any = Field(alias="to")
    why: str = ""
    series: list[str] = Field(default=[], min_length=1)
    groups: list[str | int] = Field(default=[], min_length=1)


def read_stretches(
    data: Mapping[str, Any], series: Collection[str], in_years: bool, faults: Faults
) -> tuple[Stretch, ...]:
    """From `[data]`. `in_years` says that a plain number such as 2020 is a whole calendar year."""
    raw = data.get("leave_out", [])
    if not isinstance(raw, list):
        faults.add("data.leave_out", f"should be a list such as {EXAMPLE}")
        return ()
    stretches = []
    for index, table in enumerate(raw, start=1):
        key = f"data.leave_out {index}"
        if entry := faults.validate(StretchTable, table, key):
            with faults.at(key):
                first, last = _span(entry.first, in_years), _span(entry.last, in_years)
                text = " to ".join(dict.fromkeys(map(str, (entry.first, entry.last))))
                if first[0] > last[0] and first[0] >= last[1]:
                    raise InputError(Message("stretch_backwards", stretch=text))
                if entry.groups and not data.get("group"):
                    raise InputError(Message("left_out_without_groups"))
                for name in entry.series:
                    if name not in series and name.partition("[")[0] not in series:
                        hint = suggest(name, series)
                        raise InputError(
                            Message("unknown_series_left_out", name=name, suggestion=hint)
                        )
                narrowing = tuple(entry.series), tuple(map(str, entry.groups))
                dated = last[0] < last[1]
                stretches.append(Stretch(first[0], last[1], entry.why, text, dated, *narrowing))
    return tuple(stretches)


def check_groups(study: Study, groups: Collection[str]) -> None:
    """Raises `InputError` if a stretch is narrowed to a group that is not among these."""
    faults = Faults(study.origin)
    for index, stretch in enumerate(study.leave_out, start=1):
        for name in (name for name in stretch.groups if name not in groups):
            unknown = Message("unknown_group_left_out", name=name, suggestion=suggest(name, groups))
            faults.add(f"data.leave_out {index}", unknown)
    faults.raise_any()


def _span(value: object, in_years: bool) -> tuple[float, float]:
    """Where the period that `value` names begins and ends. A plain number is an instant."""
    if isinstance(value, int | float) and not isinstance(value, bool) and np.isfinite(value):
        is_year = in_years and is_calendar_year(value) and value == int(value)
        return value, value + is_year
    found = PERIOD.fullmatch(str(value).strip())
    try:
        if found is None:
            raise ValueError
        year, quarter, month, day = (int(part or 0) for part in found.groups())
        first = date(year, month if found[3] else 1, day if found[4] else 1)
        if day:
            return decimal_year(first), decimal_year(first + timedelta(1))
    except (ValueError, OverflowError):
        raise InputError(Message("not_a_time", text=value)) from None
    parts, place = (4, quarter) if quarter else (12, month) if month else (1, 1)
    return year + (place - 1) / parts, year + place / parts


def inside(table: pd.DataFrame, stretch: Stretch) -> np.ndarray:
    """Which observations, of a table as it was read, the stretch leaves out."""
    named = table["series"].isin(stretch.series).to_numpy() | (not stretch.series)
    if stretch.series and CONDITION in table:
        pairs = zip(table["series"], table[CONDITION], strict=True)
        named |= [str(Key(name).under(condition)) in stretch.series for name, condition in pairs]
    return named & _touching(table, stretch)


def _touching(table: pd.DataFrame, stretch: Stretch) -> np.ndarray:
    """A year's total is spoilt by one month of it."""
    start, end = table["start"].to_numpy(float), table["end"].to_numpy(float)
    slack = 1e-9 * max(abs(stretch.end), 1)
    if not stretch.dated:
        return (start <= stretch.end + slack) & np.where(
            start == end, start >= stretch.start - slack, end > stretch.start + slack
        )
    shared = np.minimum(end, stretch.end) - np.maximum(start, stretch.start)
    instants = (stretch.start - slack <= start) & (start < stretch.end - slack)
    least = OVERLAP * np.minimum(end - start, stretch.end - stretch.start)
    return np.where(start == end, instants, shared > least)
