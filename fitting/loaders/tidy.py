"""The tidy table `series,start,end,value`: written, and read back with nothing inferred."""

import csv
import io
import math
import re
from collections.abc import Sequence

import pandas as pd

from fitting.errors import InputError
from fitting.files.csv_text import guard, unguard
from fitting.loaders.entries.entry import Groups, RawValue, check_extras, checked_value
from fitting.loaders.findings import Findings
from fitting.loaders.group_names import NO_GROUP, GroupName
from fitting.loaders.observations import Observations
from fitting.loaders.tables.provenance import column_says_simulated
from fitting.loaders.text.headings import is_total
from fitting.loaders.text.numbers import Number
from fitting.loaders.text.periods import Span
from fitting.loaders.text.series import Query
from fitting.messages import Message
from fitting.units import TimeUnit

TIME_DECIMALS = 6  # of a year, half a minute
VALUE_DIGITS = 10
TIDY = ("series", "start", "end", "value", "se", "n", "time_unit", "simulated_data")
HEADINGS = r"series,start,end,value(,se)?(,n)?(,time_unit)?(,simulated_data)?"
NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?")


def tidy_table(observations: Observations, exact: bool = False) -> pd.DataFrame:
    """The observations as text, not yet guarded. `exact` keeps every bit of every number."""
    table = observations.table

    def times(column: str) -> list[str]:
        return [
            _text(t if exact or abs(t) < 1 else round(t, TIME_DECIMALS), exact, 15)
            for t in table[column]
        ]

    def numbers(column: str) -> list[str]:
        return [_text(x, exact, VALUE_DIGITS) for x in table[column]]

    def cell(censored: bool, value: str, least: str) -> str:
        if not censored:
            return value
        return f"{least} to <{value}" if least else f"<{value}"

    columns = {
        "series": list(table["series"]),
        "start": times("start"),
        "end": times("end"),
        "value": list(map(cell, table["censored"], numbers("value"), numbers("at_least"))),
    }
    columns |= {name: numbers(name) for name in ("se", "n") if table[name].notna().any()}
    if observations.simulated:
        columns["simulated_data"] = ["true"] * len(table)
    return pd.DataFrame(columns, dtype=object)


def columns_for(headings: Sequence[str]) -> list[str]:
    """The headings of the groups in a tidy table: the study's own, so that it reads back."""
    spare = "group" if len(headings) == 1 else "group by {}"
    return [spare.format(name) if name.casefold() in TIDY else name for name in headings]


def tidy_csv(observations: Observations, exact: bool = False) -> str:
    """What `allerfit check --csv` prints. With `exact`, it loads as the very same table."""
    return table_csv(tidy_table(observations, exact))


def table_csv(table: pd.DataFrame) -> str:
    """Tidy tables as CSV. Names are guarded; numbers, though held as text, keep a bare sign."""
    numbers = {"start", "end", "value", "se", "n"}
    lines = [[_quoted(guard(name)) for name in table.columns]]
    for row in table.fillna("").itertuples(index=False):
        cells = zip(table.columns, row, strict=True)
        lines.append([_quoted(cell if name in numbers else guard(cell)) for name, cell in cells])
    return "".join(",".join(line) + "\n" for line in lines)


def _quoted(cell: object) -> str:
    # The csv module of Python 3.11 leaves a lone carriage return unquoted.
    text = str(cell)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text


def _text(number: float, exact: bool, digits: int) -> str:
    if math.isnan(number):
        return ""
    return repr(float(number)).removesuffix(".0") if exact else f"{number:.{digits}g}"


def read_tidy(text: str, query: Query, findings: Findings) -> tuple[Groups, bool, TimeUnit] | None:
    """The entries of each group, whether they are simulated, and their unit. None if not tidy."""
    columns = [guard(heading) for heading in query.settings.group_columns]
    ending = re.escape("".join(f",{_quoted(column)}" for column in columns))
    if not re.match(HEADINGS + ending + r"\r?\n", text):
        return None
    groups = []
    entries, flags, unit = [], set(), query.settings.time_unit or "year"
    try:
        for row, cells in enumerate(csv.DictReader(io.StringIO(text, newline=""), strict=True), 1):
            if None in cells or None in cells.values():
                return None
            least, _, value = cells["value"].rpartition(" to ")
            if least and not (value[:1] == "<" and 0 <= _number(least) < _number(value[1:])):
                return None
            groups.append(GroupName(unguard(cells[c]) for c in columns) if columns else NO_GROUP)
            entries.append(
                RawValue(
                    unguard(cells["series"]),
                    Span(_number(cells["start"]), _number(cells["end"])),
                    _number(value.removeprefix("<")),
                    row,
                    f"{cells['start']} to {cells['end']}",
                    censored=value.startswith("<"),
                    se=_number(cells["se"]) if cells.get("se") else math.nan,
                    n=_number(cells["n"]) if cells.get("n") else math.nan,
                    repeatable=True,
                    least=_number(least) if least else 0.0,
                )
            )
            if cells.get("time_unit", "year") != "year":
                return None
            unit = "year" if "time_unit" in cells else unit
            flags.add(cells.get("simulated_data", ""))
    except (ValueError, csv.Error):
        return None
    names = dict.fromkeys(entry.series for entry in entries)
    others = [name for name in names if name not in query.wanted]
    if not entries or (others and not query.wanted.keys() <= names.keys()):
        return None
    for labels in map(set, zip(*(name.labels for name in groups), strict=True)) if columns else ():
        if len({g.casefold() for g in labels if g and not is_total(g)}) < len(labels):
            return None  # these are not the groups as they were written
    if others:
        findings.note(Message("labels_not_observed", labels=others))
    by_group: Groups = {}
    for name, entry in zip(groups, entries, strict=True):
        if entry.series not in query.wanted:
            continue
        by_group.setdefault(name, []).append(entry)
        series, (start, end) = query.wanted[entry.series], entry.span
        try:
            if end < start or (end == start and series.over != "point"):
                raise InputError(Message("period_backwards"))
            checked_value(Number(entry.value, "<" if entry.censored else ""), series)
            check_extras(entry, series)
        except InputError as error:
            fault = error.faults[0].within("at_value", row=entry.row, value=entry.value)
            findings.of(name).fault(fault)
    return by_group, column_says_simulated(flags), unit


def _number(text: str) -> float:
    if not NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(text)
    return float(text)
