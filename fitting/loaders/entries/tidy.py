"""`series,start,end,value`, as `tidy_csv` writes it: read to the letter, with nothing inferred."""

import csv
import io
import math
import re

from fitting.files.csv_text import unguard
from fitting.loaders.entries.entry import Entry, check_extras, checked_value
from fitting.loaders.findings import Findings, quoted
from fitting.loaders.tables.simulated import column_says_simulated
from fitting.loaders.text.headings import is_total
from fitting.loaders.text.numbers import Number
from fitting.loaders.text.periods import Span
from fitting.loaders.text.series import Matcher

HEADINGS = r"series,start,end,value(,se)?(,n)?(,simulated_data)?"
NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?")


def read_tidy(
    text: str, matcher: Matcher, group: str | None, findings: Findings
) -> tuple[dict[str, list[Entry]], bool] | None:
    """The entries of each group, and whether they are simulated. None if the file is not tidy."""
    if not re.match(HEADINGS + (re.escape(f",{group}") if group else "") + r"\r?\n", text):
        return None
    groups = []
    entries, flags = [], set()
    try:
        for row, cells in enumerate(csv.DictReader(io.StringIO(text, newline=""), strict=True), 1):
            if None in cells or None in cells.values():
                return None
            least, _, value = cells["value"].rpartition(" to ")
            if least and not (value[:1] == "<" and 0 <= _number(least) < _number(value[1:])):
                return None
            groups.append(unguard(cells[group]) if group else "")
            entries.append(
                Entry(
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
            flags.add(cells.get("simulated_data", ""))
    except (ValueError, csv.Error):
        return None
    names = dict.fromkeys(entry.series for entry in entries)
    others = [name for name in names if name not in matcher.wanted]
    if not entries or (others and not matcher.wanted.keys() <= names.keys()):
        return None
    labels = set(groups)
    if group and len({g.casefold() for g in labels if g and not is_total(g)}) < len(labels):
        return None  # these are not the groups as they were written
    if others:
        findings.note(f"left out the rows of {quoted(*others)}, which the study does not observe")
    by_group: dict[str, list[Entry]] = {}
    for name, entry in zip(groups, entries, strict=True):
        if entry.series not in matcher.wanted:
            continue
        by_group.setdefault(name, []).append(entry)
        series, (start, end) = matcher.wanted[entry.series], entry.span
        try:
            if end < start or (end == start and series.over != "point"):
                raise ValueError("needs a period whose `end` is after its `start`")
            checked_value(Number(entry.value, "<" if entry.censored else ""), series)
            check_extras(entry, series)
        except ValueError as cause:
            findings.of(name).fault(f"row {entry.row + 1}: `{entry.value:g}` {cause}")
    return by_group, column_says_simulated(flags)


def _number(text: str) -> float:
    if not NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(text)
    return float(text)
