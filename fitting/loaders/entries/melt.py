"""A table whose layout is known -> an entry for each of its values."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from fitting.loaders.entries.entry import Entry, Label, check_extras, checked_value
from fitting.loaders.entries.rows import sort_rows
from fitting.loaders.entries.totals import check_totals
from fitting.loaders.findings import GRAVE, MILD, Findings, quoted
from fitting.loaders.grids.sheet_xml import UNCALCULATED
from fitting.loaders.layouts.layout import Layout
from fitting.loaders.layouts.plan import Slot
from fitting.loaders.request import DataSettings
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.time_columns import RowTimes, is_duration
from fitting.loaders.text import headings
from fitting.loaders.text.numbers import FOOTNOTE, Number, is_number, readings
from fitting.loaders.text.periods import (
    FIRST_YEAR,
    LAST_YEAR,
    WEEK,
    YEAR_PAIR,
    is_period,
    normalise,
)
from fitting.loaders.text.series import TOTAL, Matcher, Meaning
from fitting.loaders.text.words import words
from fitting.loaders.times import part_years
from fitting.loaders.times.spacing import spacing
from fitting.loaders.times.spans import Spans, Texts
from fitting.loaders.times.timeline import BARE_WEEK, UNREADABLE, Timeline, read_timeline
from fitting.units import TimeUnit

SCALE = re.compile(r"(?i)(^|\(|\bin )(thousands|millions|x ?1[ ,]?000)\)?$")
Z_RANGE = 3.92  # standard errors in a 95% interval


class Cell(NamedTuple):
    i: int  # among the table's rows
    slot: Slot
    when: Texts

    @property
    def period(self) -> str:
        return " to ".join(filter(None, self.when))


def melt(
    layout: Layout, matcher: Matcher, settings: DataSettings, findings: Findings
) -> tuple[dict[str, list[Entry]], TimeUnit]:
    """The entries of each group, and the unit of their times."""
    table, plan = layout.table, layout.plan
    is_total, is_data = sort_rows(layout, findings)
    wanted = is_data & (plan.labels.where(plan.meanings.get) if plan.labels else True)
    rows = np.flatnonzero(wanted).tolist()
    cells = [Cell(i, slot, _time_of(layout.times, i, slot)) for i in rows for slot in plan.slots]
    heading = layout.times.heading if layout.times else table.corner
    distinct = list(dict.fromkeys(text for cell in cells for text in cell.when if text))
    timeline = read_timeline(distinct, heading, table.grid, settings, findings)
    _check_time_settings(layout, timeline, settings, findings)
    by_group: dict[str, list[Cell]] = defaultdict(list)
    for cell in cells:
        start, end = cell.when
        if start in timeline.times and (not end or end in timeline.times):
            by_group[layout.groups[cell.i]].append(cell)
        elif (text := cell.slot.column.cells[cell.i]) and (is_number(text) or not readings(text)):
            findings.of(layout.groups[cell.i]).fault(_time_fault(layout, cell))

    of_file = spacing({time for time in timeline.times.values() if isinstance(time, date)})
    per_period = not all(series.picking.cumulative for series in matcher.wanted.values())
    labels = _row_labels(layout, rows)
    footnotes = part_years.footnotes(table)
    entries: dict[str, list[Entry]] = {group: [] for group in dict.fromkeys(layout.groups) if group}
    for group, own in by_group.items():
        told = findings.of(group)
        spans = Spans(
            {cell.when for cell in own}, timeline, heading, of_file, settings, told, per_period
        )
        made = (
            _entry(layout, cell, labels[cell.i], spans, footnotes, matcher, told) for cell in own
        )
        entries[group] = list(filter(None, made))
    if all(series.is_additive for series in matcher.wanted.values()):
        check_totals(layout, is_total, is_data & ~is_total, matcher, findings)
    _report_unused(layout.unused, findings)
    _check_scale(layout, findings)
    return entries, timeline.unit


def _time_of(times: RowTimes | None, i: int, slot: Slot) -> Texts:
    if times is None:
        return slot.when, ""
    text = times.texts[i]
    if slot.when:
        return f"{text} {slot.when}" if text else "", ""
    if times.ends is None:
        return text, ""
    return (text, times.ends[i]) if times.ends[i] else ("", "")


def _time_fault(layout: Layout, cell: Cell) -> str:
    place = f"row {layout.table.rows[cell.i] + 1}" if layout.times else "the heading"
    if not cell.period:
        return f"{place} has values but no period; fill it in"
    if is_period(f"2020 {cell.period}"):
        return f"{place}: {quoted(cell.period)} has no year; add a column `year`"
    return f"{place}: {quoted(cell.period)} {UNREADABLE}"


def _entry(
    layout: Layout,
    cell: Cell,
    labels: tuple[Label, ...],
    spans: Spans,
    footnotes: list[str],
    matcher: Matcher,
    findings: Findings,
) -> Entry | None:
    """None, after a fault, if the value or its period will not do."""
    i, slot, plan = cell.i, cell.slot, layout.plan
    row, text = int(layout.table.rows[i]), slot.column.cells[i]
    meaning = plan.meanings[plan.labels.cells[i]] if plan.labels else Meaning(slot.series)
    series = matcher.wanted[meaning.series]
    span = spans.span(cell.when, series)
    if span is None:
        return None
    empty = TOTAL if layout.noted_total[i] else ""
    part = (*(_part(c.cells[i]) or empty for c in layout.parts), meaning.part, slot.part)
    if text == UNCALCULATED and TOTAL in part:
        findings.warn(f"row {row + 1}: a total is a formula with no saved result, and was not used")
        text = ""
    se, n = (_extra(layout, i, column, findings) for column in (slot.se, slot.n))
    try:
        number = layout.number(text)
        if slot.column.copied[i] and not math.isnan(number.value):
            raise ValueError("is in a merged cell; give each period and series its own value")
        value = checked_value(number, series)
        if limits := layout.intervals.get(series.name, {}).get(slot.when):
            se = _standard_error(layout, number, [column.cells[i] for column in limits])
        elif series.needs == "se" and number.interval and not slot.se:
            se = _standard_error(layout, number, number.interval)
        remarks = [column.cells[i] for column in layout.remarks if column.cells[i]]
        if span.end - span.start == 1 and (footnotes or remarks):
            marks = (number.mark, *re.findall(FOOTNOTE, cell.when[0]))
            span = part_years.confined(span, marks, remarks, footnotes, findings)
        entry = Entry(
            series.name,
            span,
            value,
            row,
            cell.period,
            censored=bool(number.below),
            se=se,
            n=n,
            percent=number.percent,
            part=part,
            labels=labels,
            least=number.least,
            title=f"{slot.column.label} {plan.labels.cells[i] if plan.labels else ''}",
            repeatable=span.start == span.end and not FIRST_YEAR <= span.start <= LAST_YEAR,
        )
        if entry.is_observed:
            check_extras(entry, series)
    except ValueError as cause:
        findings.fault(_cell_fault(layout, i, slot.column, cause))
        return None
    if number.mark:
        findings.note(f"row {row + 1}: {quoted(text)} was read as {value:g}")
    return entry


def _row_labels(layout: Layout, rows: list[int]) -> dict[int, tuple[Label, ...]]:
    kinds: dict[Column, Any] = dict.fromkeys(layout.parts, "part")
    kinds |= dict.fromkeys(layout.others, "other") | dict.fromkeys(layout.codes, "code")
    kinds |= {column: "block" for column in layout.parts if column.index < 0}
    kinds |= {column: "stated" for column in layout.stated if column in kinds}
    private = layout.table.is_private
    label = cache(lambda column, text: Label(column.title, text, kinds[column], private))
    return {i: tuple(label(column, column.cells[i]) for column in kinds) for i in rows}


def _check_time_settings(
    layout: Layout, timeline: Timeline, settings: DataSettings, findings: Findings
) -> None:
    times = list(timeline.times)
    titles = [column.title for column in layout.times.columns] if layout.times else []
    numbered = any(re.search(rf"(?<![a-z]){WEEK}", text.casefold()) for text in times)
    numbered |= any(map(BARE_WEEK.match, times)) and "week" in map(headings.time_kind, titles)
    if numbered and not settings.weeks and "mmwr" in " ".join(titles).casefold():
        findings.fault(f'{quoted(*titles)}: these are not ISO weeks; set `[data] weeks = "mmwr"`')
    if settings.weeks and not numbered:
        findings.warn("`[data] weeks` was not used: the times are not numbered weeks", MILD)
    paired = any(YEAR_PAIR.fullmatch(normalise(text)) for text in times)
    if (
        settings.date_span
        and not paired
        and not any(isinstance(t, date) for t in timeline.times.values())
    ):
        findings.warn("`[data] date_span` was not used: the times are not dates", MILD)
    if settings.year_starts and not paired:
        findings.warn("`[data] year_starts` was not used: no year is written like 2016/17")


def _standard_error(layout: Layout, number: Number, limits: Sequence[str]) -> float:
    """From the texts of a 95% interval; NaN if it has none."""
    try:
        lower, upper = (math.nan if n.below else n.value for n in map(layout.number, limits))
    except ValueError as cause:
        raise ValueError(f"has a limit in {quoted(*limits)} that {cause}") from None
    if number.value < lower or number.value > upper:
        raise ValueError(f"is not within its interval, {lower:g} to {upper:g}; check the columns")
    return (upper - lower) / Z_RANGE


@lru_cache(maxsize=2**14)
def _part(label: str) -> str:
    return TOTAL if headings.is_total(label) else " ".join(words(label))


def _extra(layout: Layout, i: int, column: Column | None, findings: Findings) -> float:
    """A standard error or a denominator; NaN if there is none."""
    if column is None:
        return math.nan
    try:
        number = layout.number(column.cells[i])
    except ValueError as cause:
        findings.fault(_cell_fault(layout, i, column, cause))
        return math.nan
    return math.nan if number.below else number.value


def _cell_fault(layout: Layout, i: int, column: Column, cause: ValueError) -> str:
    return f"row {layout.table.rows[i] + 1}, {column.name}: {quoted(column.cells[i])} {cause}"


def _check_scale(layout: Layout, findings: Findings) -> None:
    table = layout.table
    texts = [*table.grid.cells[table.rows[table.lone][:3]].flat, *table.titles()]
    texts += [text for column in layout.unused for text in column.distinct[:3]]
    if scaled := [text for text in texts if SCALE.search(text)]:
        findings.warn(f"says {quoted(scaled[0])}, but the values were read as they stand", GRAVE)


def _report_unused(columns: list[Column], findings: Findings) -> None:
    for column in columns:
        if is_duration(column) and len(column.distinct) > 1:
            findings.warn(
                f"{column.name} was not used; if some periods are not whole, "
                "write them like `2018 (Jan-Jun)`"
            )
    if columns:
        findings.note(f"left out the columns {quoted(*(c.title or c.name for c in columns))}")
