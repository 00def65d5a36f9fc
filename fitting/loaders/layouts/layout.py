"""Which layout a table has, and so what each of its columns is for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fitting.errors import InputError
from fitting.loaders.entries.entry import Kind
from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.layouts import across, long, wide
from fitting.loaders.layouts.value_map import Slot, ValueMap
from fitting.loaders.request import Wanted
from fitting.loaders.tables import blocks
from fitting.loaders.tables.age_bands import with_age_bands
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.provenance import symbols_of
from fitting.loaders.tables.ragged import check_lengths
from fitting.loaders.tables.selection import (
    group_columns,
    implied_by,
    row_groups,
    rows_where,
    where_columns,
)
from fitting.loaders.tables.table import RawTable, label_columns
from fitting.loaders.tables.time_columns import RowTimes, row_times, time_like
from fitting.loaders.text.headings import Role
from fitting.loaders.text.numbers import Number, decimal_mark, read_number
from fitting.loaders.text.periods import is_period, lacks_year
from fitting.loaders.text.series import Query
from fitting.loaders.text.words import words
from fitting.messages import Message


@dataclass(frozen=True)
class Layout:
    query: Query
    table: RawTable
    plan: ValueMap
    times: RowTimes | None  # None if the periods are across the top
    groups: np.ndarray  # (rows of the table,)
    parts: list[Column]  # clinic, sex or age: counts are summed over them
    labels: list[Column]  # all that tell one row from another: time, series, group and parts
    kinds: dict[Column, Kind]  # the parts, then any others that may tell rows apart
    intervals: dict[str, dict[str, list[Column]]]  # lower and upper, by series and `Slot.when`
    noted_total: np.ndarray  # (rows of the table,): a column of notes says "Total"
    remarks: list[Column]  # words that may say how much of a year a row covers
    unused: list[Column]
    number: Callable[[str], Number]  # `read_number`, under the table's decimal mark and symbols

    @property
    def is_wanted(self) -> np.ndarray:
        """A mask of the rows that hold a series of the study."""
        labels = self.plan.labels
        return labels.where(self.plan.meanings.get) if labels else np.full(len(self.groups), True)


def lay_out(table: RawTable, query: Query, findings: Findings) -> Layout | None:
    """`query` has one series that `where` picks, or any others. None if no row is theirs."""
    settings = query.settings
    symbols = symbols_of(table, settings, findings)
    table = _with_every_label(blocks.with_block_names(table, query), query)
    explained = _explained_by_picking(table, query)
    is_unnamed = bool(query.picked) and not label_columns(table.without(explained), query)
    if (picked := _picked_rows(table, query, is_unnamed, findings)) is None:
        return None
    table = table.only(picked | table.lone)
    if query.first.values == "people":
        table = with_age_bands(table)

    times, grouping = row_times(table, query), group_columns(table, settings)
    groups = row_groups(table, grouping)
    check_lengths(table, groups, findings)
    intervals = {s.name: _limits(table, s) for s in query.wanted.values() if s.picking.lower}
    limits = [column for own in intervals.values() for pair in own.values() for column in pair]
    plan = _plan(table.without(explained + limits), times, grouping, query, findings, is_unnamed)
    if not plan.slots:
        return None

    values = {c for slot in plan.slots for c in (slot.column, slot.se, slot.n, *limits) if c}
    keys = [*(times.columns if times else []), *filter(None, [plan.labels]), *grouping]
    parts, unused = _parts_and_unused(table, query, taken={*values, *keys})
    variants = _variants(table, query, parts)
    parts = [column for column in parts if column not in variants]
    kinds = _kinds_of_parts(table, query, parts) | variants | _kinds_of_unused(unused)
    notes = [column for column in unused if column.role is Role.REMARK]
    texts = {text for column in values for text in column.distinct}
    mark = settings.decimal or decimal_mark(texts, table.grid.separator, query.counts)

    @cache
    def number(text: str) -> Number:
        return read_number(symbols.get(text, text), mark)

    findings.used.add("sum_over")
    return Layout(
        query,
        table,
        plan,
        times,
        groups,
        parts,
        labels=keys + parts,
        kinds=kinds,
        intervals=intervals,
        noted_total=table.anywhere(notes, lambda text: words(text) == ("total",)),
        remarks=[c for c in unused if c in notes or kinds.get(c) == "other"],
        unused=[c for c in unused if c.distinct and c.role is not Role.SIMULATED],
        number=number,
    )


def _picking(table: RawTable, query: Query) -> list[Column]:
    """The columns by which the study picks rows, under `[data]` and under the series."""
    of_data = where_columns(table, query.settings.where)
    return of_data + where_columns(table, query.first.picking.where, query.first)


def _with_every_label(table: RawTable, query: Query) -> RawTable:
    """Labels that are written once are filled down, unless `where` asks for their empty cells."""
    grouping = group_columns(table, query.settings)
    labels = [*time_like(table, query), *label_columns(table, query), *_picking(table, query)]
    labels += [column for column in table.columns if column.splits or column in grouping]
    asked = [*query.settings.where.items(), *query.first.picking.where.items()]
    left_empty = [c for heading, values in asked if "" in values for c in table.headed(heading)]
    return blocks.fill_down(table, [c for c in dict.fromkeys(labels) if c not in left_empty])


def _explained_by_picking(table: RawTable, query: Query) -> list[Column]:
    """The columns that pick a series, and those that only repeat them: they need not name it."""
    if not query.picked:
        return []
    picking = _picking(table, query)
    undated = (c for c in table.columns if not (c.worded_times or c.when))
    worded = [column for column in undated if column.distinct and not column.numeric]
    naming = table.headed(query.settings.series_column) if query.settings.series_column else []
    return [c for c in picking + implied_by(table, picking, worded) if c not in naming]


def _picked_rows(
    table: RawTable, query: Query, is_unnamed: bool, findings: Findings
) -> np.ndarray | None:
    """A mask of the rows that `where` keeps. None if an optional series has none."""
    series, where = query.first, query.settings.where
    kept = rows_where(table, where) & rows_where(table, series.picking.where, series)
    if (where or series.picking.where) and not (kept & ~table.lone).any():
        if series.optional and series.picking.where:
            return None
        raise InputError(Message("no_row_picked", series=list(query.wanted)))
    for column in label_columns(table.without(_picking(table, query)), query) if is_unnamed else ():
        if not (kept & column.where(query.named)).any():
            told = Message("named_rows_not_picked", column=column.name, series=series.name)
            findings.warn(told, GRAVE)
    return kept


def _declared(table: RawTable, query: Query) -> list[Column]:
    """The columns that the study picks by or sums over."""
    summed = [table.column(heading, "sum_over") for heading in query.settings.sum_over]
    return _picking(table, query) + summed


def _parts_and_unused(
    table: RawTable, query: Query, taken: set[Column]
) -> tuple[list[Column], list[Column]]:
    """Of the columns that are not `taken`, those that counts are summed over, and the others."""
    picking, declared = _picking(table, query), _declared(table, query)

    def is_settled(column: Column) -> bool:
        """It tells no rows apart, as when `where` has picked, or every row says "Both sexes"."""
        return len(set(column.cells[~table.lone])) == 1 and (column in picking or not column.sample)

    columns = [c for c in table.columns if c not in taken and not is_settled(c)]
    parts = [c for c in columns if c.splits or c in declared]
    return parts, [c for c in columns if c not in parts]


def _variants(table: RawTable, query: Query, parts: list[Column]) -> dict[Column, Kind]:
    """A population is added up only over ages, sexes, places, and what `sum_over` names."""
    if query.first.values != "people":
        return {}
    summed = [table.column(heading, "sum_over") for heading in query.settings.sum_over]
    return {c: "variant" for c in parts if not (c.splits or c in summed)}


def _kinds_of_parts(table: RawTable, query: Query, parts: list[Column]) -> dict[Column, Kind]:
    stated = [column for column in _declared(table, query) if column in parts]
    stated += implied_by(table, stated, parts)
    return {c: "stated" if c in stated else "block" if c.index < 0 else "part" for c in parts}


def _kinds_of_unused(columns: list[Column]) -> dict[Column, Kind]:
    """Those that may yet tell rows apart: words of unknown meaning, then codes that recur."""
    kinds: dict[Column, Kind] = {
        c: "other" for c in columns if c.role in (Role.UNKNOWN, Role.SERIES) and not c.numeric
    }
    for column in columns:
        recurs = 1 < len(set(column.cells)) <= len(column.cells) / 2
        if recurs and not column.when and column.role not in (Role.PERSON, Role.TIME):
            kinds.setdefault(column, "code")
    return kinds


def _limits(table: RawTable, series: Wanted) -> dict[str, list[Column]]:
    """Under periods across the top, each period has its own, as in "2016 lower"."""
    pairs: dict[str, list[Column]] = {}
    for key in "lower", "upper":
        heading = getattr(series.picking, key)
        dated = [c for c in table.columns if c.when and words(c.label) == words(heading)]
        for column in dated or [table.column(heading, key, f"observe.{series.name}")]:
            pairs.setdefault(column.when if dated else "", []).append(column)
    return {when: pair for when, pair in pairs.items() if len(pair) == 2}


def _plan(
    table: RawTable,
    times: RowTimes | None,
    grouping: list[Column],
    query: Query,
    findings: Findings,
    is_unnamed: bool,
) -> ValueMap:
    settings = query.settings
    whens = [column.time for column in table.columns if column.time]
    # Years may run down and months across, or the other way round.
    is_across = bool(whens) and (
        times is None or any(map(lacks_year, whens)) or not any(map(is_period, times.texts[:50]))
    )
    if times is None and not is_across:
        raise InputError(Message("no_time_column", headings=[c.title for c in table.columns]))

    def value_slots(labels: Column | None) -> list[Slot]:
        if is_across:
            return across.across_slots(table, query)
        taken = [*(times.columns if times else []), *filter(None, [labels]), *grouping]
        return long.long_slots(table, taken, query)

    labels = None
    headed = wide.series_columns(table, query)
    if settings.series_column or settings.value_column or not any(c.numeric for c in headed):
        labels = long.series_column(table, query)
    if labels and (labels not in headed or labels.mostly(lambda text: text[0].isalpha())):
        plan = long.plan_rows(labels, value_slots(labels), query, findings)
        is_unnamed = is_unnamed and not plan.meanings
    elif is_unnamed and (not any(c.numeric for c in headed) or settings.value_column):
        plan = ValueMap([])
    else:
        plan, is_unnamed = wide.plan_wide(table, query, is_across, findings), False
    if is_unnamed:
        [name] = query.wanted
        plan = ValueMap([replace(slot, series=name) for slot in value_slots(None)])
        _report_unnamed(table, plan, query, findings)
    if is_across and plan.slots:
        across.check_headings(table, plan.slots)
    if settings.value_column and plan.slots:
        chosen = table.column(settings.value_column, "value_column")
        if chosen in [slot.column for slot in plan.slots]:
            findings.used.add("value_column")
    return plan


def _report_unnamed(table: RawTable, plan: ValueMap, query: Query, findings: Findings) -> None:
    """Nothing names the series. Warn if the file has another name for what was picked."""
    [name] = query.wanted
    unnamed = [slot.column for slot in plan.slots if not (slot.when or slot.part)]
    if query.settings.value_column:
        unnamed = []
    if query.counts and (rates := [column for column in unnamed if column.is_percentage]):
        raise InputError(Message("rates_for_counts", column=rates[0].name))
    names = [column.title for column in unnamed if column.role is Role.UNKNOWN]
    naming = [c for c in table.columns if c.role is Role.SERIES and not c.numeric]
    names += [column.distinct[0] for column in naming if len(column.distinct) == 1]
    if names:
        findings.warn(Message("label_taken", labels=names, series=name), GRAVE)
    findings.note(Message("read_from_all_rows", series=name))
