"""Patients, counted by calendar year or by the period that the study asks for."""

import math
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from fitting.errors import InputError
from fitting.loaders.entries.entry import Entry
from fitting.loaders.findings import Findings, quoted, rows_named
from fitting.loaders.registers.diagnoses import foot_totals, named_in_rows
from fitting.loaders.registers.short_periods import count_by_period
from fitting.loaders.request import DataSettings
from fitting.loaders.tables.groups import group_column, row_groups
from fitting.loaders.tables.ragged import check_lengths
from fitting.loaders.tables.table import Table
from fitting.loaders.tables.time_columns import RowTimes
from fitting.loaders.tables.where import rows_where
from fitting.loaders.text import headings
from fitting.loaders.text.headings import Role
from fitting.loaders.text.numbers import NOT_OBSERVED
from fitting.loaders.text.periods import Span, months
from fitting.loaders.text.series import NEGATIONS, Matcher
from fitting.loaders.text.words import vocabulary, words
from fitting.loaders.times.timeline import UNREADABLE, Time, read_timeline

VERDICTS = vocabulary("result outcome classification definition")
RULED_OUT = NEGATIONS | vocabulary("discarded excluded")
MOST_UNDATED = 0.1  # of the rows; with more, the counts would mean little


def count_register(
    table: Table, times: RowTimes, matcher: Matcher, settings: DataSettings, findings: Findings
) -> dict[str, list[Entry]]:
    """The entries of each group: one for each series and period."""
    named = named_in_rows(table, matcher, settings, findings)
    kept = rows_where(table, settings.where, private=True)
    if not kept.any():
        raise InputError("no row has all the values that `[data] where` asks for")
    table, times = table.only(kept), replace(times, texts=times.texts[kept])
    named = {name: mask[kept] for name, mask in named.items()}
    groups = row_groups(table, group_column(table, settings))
    check_lengths(table, groups, findings, is_register=True)
    if lacking := [series.name for series in matcher.wanted.values() if series.needs]:
        raise InputError(f"is a list of patients, and gives no `se` or `n` for {quoted(*lacking)}")
    if running := [series.name for series in matcher.wanted.values() if series.picking.cumulative]:
        raise InputError(f"is a list of patients, so {quoted(*running)} cannot be `cumulative`")
    unused = [key for key in ("value_column", "sum_over", "year_starts") if getattr(settings, key)]
    if unused := unused + (["weeks"] if settings.weeks and settings.date_span != "week" else []):
        findings.warn(f"is a list of patients, so `[data]` {quoted(*unused)} was not used")
    codes, texts = pd.factorize(times.texts)
    timeline = read_timeline(
        list(filter(None, texts)), times.heading, table.grid, settings, findings
    )
    if timeline.unit != "year":
        raise InputError(f"is a list of patients, and needs dates in {times.name}")
    extents = np.array([_months_of(timeline.times.get(text)) for text in texts]).reshape(-1, 2)
    swapped = timeline.times | timeline.swapped
    others = np.array([_months_of(swapped.get(text)) for text in texts]).reshape(-1, 2)
    dated = extents[codes, 0] >= 0
    _report_undated(table, times, groups, dated, findings)
    _report_doubts(table, dated, findings)
    if settings.date_span not in (None, "year"):
        findings.note(f"is a list of patients, counted by the {settings.date_span} of {times.name}")
        rows = pd.DataFrame({"group": groups, "text": times.texts, "row": table.rows})[dated]
        marks = {name: mask[dated] for name, mask in named.items()}
        return count_by_period(rows, marks, timeline, settings, findings)

    patients = pd.DataFrame({"group": groups, "year": extents[codes, 0] // 12, "row": table.rows})
    patients[["first", "last"]], patients[["first2", "last2"]] = extents[codes], others[codes]
    counts = {f"series {i}": mask for i, mask in enumerate(named.values())}
    how = {"row": "min", "first": "min", "last": "max", "first2": "min", "last2": "max"}
    by_year = patients.assign(**counts)[dated].groupby(["group", "year"])
    years: dict[str, dict[int, list[int]]] = {}
    totals = by_year.agg(how | dict.fromkeys(counts, "sum"))
    for (group, year), *figures in totals.itertuples():
        years.setdefault(group, {})[year] = figures

    entries: dict[str, list[Entry]] = {}
    for group, figures_of in years.items():
        first, last = figures_of[min(figures_of)], figures_of[max(figures_of)]
        if (first[1], last[2]) != (first[3], last[4]):
            findings.of(group).fault(timeline.order_fault())
        entries[group] = []
        for year, (row, _, _, _, _, *numbers) in figures_of.items():
            start, end = max(12 * year, first[1]), min(12 * year + 11, last[2])
            if end - start < 11:
                findings.of(group).note(
                    f"{year} is taken to cover months {start % 12 + 1} to {end % 12 + 1} only"
                )
            span = months(year, start % 12 + 1, end - start + 1)
            pairs = zip(named, numbers, strict=True)
            entries[group] += [Entry(name, span, float(n), row, str(year)) for name, n in pairs]
        if empty := sorted(set(range(min(figures_of), max(figures_of))) - figures_of.keys()):
            findings.of(group).warn(f"has no rows in {quoted(*map(str, empty))}: not observed")
    findings.note(f"is a list of patients, counted by the calendar year of {times.name}")
    return entries


def _months_of(time: Time | None) -> tuple[int, int]:
    """Its first and last month, counted from the year 0. (-1, -1) unless it lies in one year."""
    if isinstance(time, date):
        return (12 * time.year + time.month - 1,) * 2
    if isinstance(time, float) and time.is_integer() and 1000 <= time < 3000:
        time = Span(time, time + 1)
    if isinstance(time, Span):
        first, last = math.floor(12 * time.start + 1e-6), math.ceil(12 * time.end - 1e-6) - 1
        if first // 12 == last // 12:
            return first, last
    return -1, -1


def _report_undated(
    table: Table, times: RowTimes, groups: np.ndarray, dated: np.ndarray, findings: Findings
) -> None:
    aside = ~dated & (table.lone | foot_totals(table))
    if aside.any():
        findings.note(f"left out {rows_named(table.rows[aside].tolist())}: notes or totals")
    undated: dict[str, list[int]] = {}
    for i in np.flatnonzero(~dated & ~aside):
        text, row = times.texts[i], int(table.rows[i])
        if text.casefold() in NOT_OBSERVED:
            undated.setdefault(groups[i], []).append(row)
        else:
            # Only what looks like a date is repeated: a name may have slipped into the column.
            is_safe = re.fullmatch(r"\w{1,4}([-/. ])\w{1,3}\1\w{1,5}", text) and text[0].isdigit()
            shown = quoted(text) if is_safe else "the cell"
            findings.of(groups[i]).fault(f"row {row + 1}, {times.name}: {shown} {UNREADABLE}")
    sizes = pd.Series(groups).value_counts() if undated else {}
    for group, rows in undated.items():
        if len(rows) > MOST_UNDATED * sizes[group]:
            findings.of(group).fault(f"{rows_named(rows)}: {times.name} is empty; fill it in")
        else:
            findings.of(group).warn(f"{rows_named(rows)}: {times.name} is empty; not counted")


def _report_doubts(table: Table, dated: np.ndarray, findings: Findings) -> None:
    for column in table.columns:
        said = set(words(column.title))
        if column.role is Role.PERSON and not said & headings.OF_A_PERSON - {"mrn", "patientid"}:
            known = column.cells[dated & (column.cells != "")]
            if repeats := len(known) - len(pd.unique(known)):
                findings.warn(f"{column.name} repeats in {repeats:,} rows; every row was counted")
        if said & VERDICTS and any(RULED_OUT.intersection(words(t)) for t in column.sample):
            findings.warn(f"{column.name} holds negative results; their rows were counted too")
