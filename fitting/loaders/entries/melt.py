"""A table whose layout is known -> an entry for each of its values."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from fitting.errors import InputError
from fitting.loaders.entries.entry import Groups, Label, RawValue, check_extras, checked_value
from fitting.loaders.entries.margins import check_totals, sort_rows
from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.grids.sheet_xml import UNCALCULATED
from fitting.loaders.group_names import GroupName
from fitting.loaders.layouts.layout import Layout
from fitting.loaders.layouts.value_map import Slot
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.time_columns import RowTimes, is_duration
from fitting.loaders.text import headings
from fitting.loaders.text.numbers import FOOTNOTE, Number, is_number, readings
from fitting.loaders.text.periods import FIRST_YEAR, LAST_YEAR, is_period
from fitting.loaders.text.series import TOTAL, Meaning
from fitting.loaders.text.words import words
from fitting.loaders.times import part_years
from fitting.loaders.times.spans import Spans, Texts
from fitting.loaders.times.timeline import read_timeline
from fitting.messages import Message
from fitting.units import TimeUnit
from fitting.wording import quoted

SCALE = re.compile(r"(?i)(^|\(|\bin )(thousands|millions|x ?1[ ,]?000)\)?$")
Z_RANGE = 3.92  # standard errors in a 95% interval


class Cell(NamedTuple):
    i: int  # among the table's rows
    slot: Slot
    when: Texts
    labels: tuple[Label, ...]  # of its row

    @property
    def period(self) -> str:
        return " to ".join(filter(None, self.when))


def melt(layout: Layout, findings: Findings) -> tuple[Groups, TimeUnit]:
    """The entries of each group, and the unit of their times."""
    table, times = layout.table, layout.times
    wanted, settings = layout.query.wanted.values(), layout.query.settings
    is_total, is_data = sort_rows(layout, findings)
    label = cache(lambda c, text: Label(c.title, text, layout.kinds[c], table.is_private))
    cells = []
    for i in np.flatnonzero(is_data & layout.is_wanted).tolist():
        labels = tuple(label(column, column.cells[i]) for column in layout.kinds)
        cells += [Cell(i, slot, _time_of(times, i, slot), labels) for slot in layout.plan.slots]
    distinct = list(dict.fromkeys(text for cell in cells for text in cell.when if text))
    heading = times.heading if times else table.corner
    timeline = read_timeline(distinct, heading, table.grid, settings, findings)
    assumes_iso = "weeks" in findings.used and not settings.weeks
    if assumes_iso and times and "mmwr" in times.name.casefold():
        findings.fault(Message("mmwr_weeks", column=times.name))
    by_group: dict[GroupName, list[Cell]] = defaultdict(list)
    for cell in cells:
        start, end = cell.when
        if start in timeline.times and (not end or end in timeline.times):
            by_group[layout.groups[cell.i]].append(cell)
        elif (text := cell.slot.column.cells[cell.i]) and (is_number(text) or not readings(text)):
            findings.of(layout.groups[cell.i]).fault(_time_fault(layout, cell))

    per_period = not all(series.picking.cumulative for series in wanted)
    footnotes = list(filter(part_years.hints_at_part, table.notes()))
    entries: Groups = {group: [] for group in dict.fromkeys(layout.groups) if group}
    for group, own in by_group.items():
        told = findings.of(group)
        spans = Spans({cell.when for cell in own}, timeline, settings, told, per_period)
        entries[group] = [e for cell in own if (e := _entry(layout, cell, spans, footnotes, told))]
        if spans.has_dates:
            findings.used.add("date_span")
    if all(series.is_additive for series in wanted):
        check_totals(layout, is_total, is_data & ~is_total, findings)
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


def _time_fault(layout: Layout, cell: Cell) -> Message:
    place = f"row {layout.table.rows[cell.i] + 1}" if layout.times else "the heading"
    if not cell.period:
        return Message("period_empty", place=place)
    if is_period(f"2020 {cell.period}"):
        return Message("period_lacks_year", place=place, period=cell.period)
    return Message("not_a_period", cell=quoted(cell.period)).at(place)


def _entry(
    layout: Layout, cell: Cell, spans: Spans, footnotes: list[str], findings: Findings
) -> RawValue | None:
    """None, after a fault, if the value or its period will not do."""
    i, slot, plan = cell.i, cell.slot, layout.plan
    row, text = int(layout.table.rows[i]), slot.column.cells[i]
    meaning = plan.meanings[plan.labels.cells[i]] if plan.labels else Meaning(slot.series)
    series = layout.query.wanted[meaning.series]
    span = spans.span(cell.when, series)
    if span is None:
        return None
    empty = TOTAL if layout.noted_total[i] else ""
    part = (*(_part(c.cells[i]) or empty for c in layout.parts), meaning.part, slot.part)
    if text == UNCALCULATED and TOTAL in part:
        findings.warn(Message("total_uncalculated", row=row))
        text = ""
    se, n = (_extra(layout, i, column, findings) for column in (slot.se, slot.n))
    try:
        number = layout.number(text)
        if slot.column.copied[i] and not math.isnan(number.value):
            raise InputError(Message("merged_value"))
        value = checked_value(number, series)
        if limits := layout.intervals.get(series.name, {}).get(slot.when):
            se = _standard_error(layout, number, [column.cells[i] for column in limits])
        elif series.needs == "se" and number.interval and not slot.se:
            se = _standard_error(layout, number, number.interval)
        remarks = [column.cells[i] for column in layout.remarks if column.cells[i]]
        if span.end - span.start == 1 and (footnotes or remarks):
            marks = (number.mark, *re.findall(FOOTNOTE, cell.when[0]))
            span = part_years.confined(span, marks, remarks, footnotes, findings)
        entry = RawValue(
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
            labels=cell.labels,
            least=number.least,
            title=f"{slot.column.label} {plan.labels.cells[i] if plan.labels else ''}",
            repeatable=span.start == span.end and not FIRST_YEAR <= span.start <= LAST_YEAR,
        )
        if entry.is_observed:
            check_extras(entry, series)
    except InputError as cause:
        findings.fault(_cell_fault(layout, i, slot.column, cause))
        return None
    if number.mark:
        findings.note(Message("mark_dropped", row=row, text=text, value=value))
    return entry


def _standard_error(layout: Layout, number: Number, limits: Sequence[str]) -> float:
    """From the texts of a 95% interval; NaN if it has none."""
    try:
        lower, upper = (layout.number(text).exact for text in limits)
    except InputError as cause:
        raise InputError(cause.faults[0].within("at_limits", limits=limits)) from None
    if number.value < lower or number.value > upper:
        raise InputError(Message("outside_interval", lower=lower, upper=upper))
    return (upper - lower) / Z_RANGE


@lru_cache(maxsize=2**14)
def _part(label: str) -> str:
    return TOTAL if headings.is_total(label) else " ".join(words(label))


def _extra(layout: Layout, i: int, column: Column | None, findings: Findings) -> float:
    """A standard error or a denominator; NaN if there is none."""
    if column is None:
        return math.nan
    try:
        return layout.number(column.cells[i]).exact
    except InputError as cause:
        findings.fault(_cell_fault(layout, i, column, cause))
        return math.nan


def _cell_fault(layout: Layout, i: int, column: Column, cause: InputError) -> Message:
    row, text = layout.table.rows[i], column.cells[i]
    return cause.faults[0].within("at_cell", row=row, column=column.name, text=text)


def _check_scale(layout: Layout, findings: Findings) -> None:
    table = layout.table
    texts = [*table.grid.cells[table.rows[table.lone][:3]].flat, *table.titles()]
    texts += [text for column in layout.unused for text in column.distinct[:3]]
    if scaled := [text for text in texts if SCALE.search(text)]:
        findings.warn(Message("scale_ignored", text=scaled[0]), GRAVE)


def _report_unused(columns: list[Column], findings: Findings) -> None:
    for column in columns:
        if is_duration(column) and len(column.distinct) > 1:
            findings.warn(Message("duration_unused", column=column.name))
    if columns:
        findings.note(Message("columns_left_out", headings=[c.title or c.name for c in columns]))
