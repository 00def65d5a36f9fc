"""`[data] leave_out`: stretches of time whose observations are shown, but not fitted."""

import re
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from fitting.errors import InputError
from fitting.files.toml_files import Faults
from fitting.messages import Message
from fitting.study.definition import Stretch
from fitting.study.keys import CONDITION, Key
from fitting.study.narrowing import NarrowedTable
from fitting.units import decimal_year, is_calendar_year

EXAMPLE = '[{ from = "2020-04", to = "2020-12", why = "lockdown" }]'
PERIOD = re.compile(r"([0-9]{4})(?:-?Q([1-4])|-([0-9]{1,2})(?:-([0-9]{1,2}))?)?")
# A month is a twelfth of a year, so it may begin two days from its first date. An observation is
# therefore left out only if over this share of it, or of the stretch, lies in both.
OVERLAP = 0.1


class StretchTable(NarrowedTable):
    first: Any = Field(alias="from")
    last: Any = Field(alias="to")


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
                narrowing = entry.narrowing(data, series)
                dated = last[0] < last[1]
                stretches.append(Stretch(first[0], last[1], entry.why, text, dated, **narrowing))
    return tuple(stretches)


def _span(value: object, in_years: bool) -> tuple[float, float]:
    """Where the period that `value` names begins and ends. A plain number is an instant."""
    if isinstance(value, int | float) and not isinstance(value, bool) and np.isfinite(value):
        is_year = in_years and is_calendar_year(value) and value == int(value)
        return value, value + is_year
    first, months = _period(value)
    if not months:
        return decimal_year(first), decimal_year(first + timedelta(1))
    return first.year + (first.month - 1) / 12, first.year + (first.month - 1 + months) / 12


def first_day(value: object) -> date:
    """Of the year, quarter, month or day that `value` names."""
    return _period(value)[0]


def _period(value: object) -> tuple[date, int]:
    """Its first day, and its length in months, which is 0 for a day."""
    found = PERIOD.fullmatch(str(value).strip())
    try:
        if found is None:
            raise ValueError
        year, quarter, month, day = (int(part or 0) for part in found.groups())
        first = date(year, month if found[3] else max(3 * quarter - 2, 1), day if found[4] else 1)
        if first == date.max:
            raise ValueError
    except ValueError:
        raise InputError(Message("not_a_time", text=value)) from None
    return first, 0 if day else 1 if month else 3 if quarter else 12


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
