"""Labels that are written once for a block of rows, given to each of its rows."""

import re
from dataclasses import replace

import numpy as np

from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.table import RawTable, label_columns, line_of
from fitting.loaders.text import headings
from fitting.loaders.text.periods import is_period, lacks_year
from fitting.loaders.text.series import Query
from fitting.loaders.text.words import words

YEAR_ALONE = re.compile(r"(?i)(?:year\W*)?((?:19|20)\d\d)")


def fill_down(table: RawTable, labels: list[Column]) -> RawTable:
    """Fill the empty cells under an outer label, in rows that have an inner one."""
    labels = sorted((column for column in labels if column.index >= 0), key=lambda c: c.index)
    ordinary = ~table.lone
    for column in labels:
        ordinary &= ~column.where(headings.is_total)
    outer_changed = np.zeros(len(table.rows), dtype=bool)
    filled: dict[Column, Column] = {}
    for position, column in enumerate(labels[:-1]):
        cells, empty = column.cells, column.cells == ""
        # A column that repeats a label is written out in full: an empty cell there is a gap.
        repeats = (cells[1:] == cells[:-1]) & ~empty[1:] & ~column.copied[1:]
        inner = np.any([other.cells != "" for other in labels[position + 1 :]], axis=0)
        # Nor do blocks begin with an empty label.
        is_time = column.role is headings.Role.TIME
        begins = is_time or not empty[: np.argmax(inner & ~table.lone) + 1].all()
        if (empty & ordinary).any() and begins and not repeats.any():
            carried = _carried(cells, ~empty | outer_changed | ~inner)
            others = [filled.get(other, other).cells for other in labels if other is not column]
            # If filling makes two rows alike, an empty cell is a label of its own.
            before, after = (len(set(zip(c, *others, strict=True))) for c in (cells, carried))
            if after >= before or is_time:
                cells = carried
                filled[column] = replace(column, cells=cells, copied=column.copied | empty)
        outer_changed[1:] |= (cells[1:] != cells[:-1]) & ~table.lone[:-1]
    return replace(table, columns=[filled.get(column, column) for column in table.columns])


def with_one_stub(table: RawTable) -> RawTable:
    """Left of periods across the top, join the labels that are indented into a second column."""
    if sum(bool(column.when) for column in table.columns) < 2 or table.columns[0].when:
        return table
    stub, second, *rest = table.columns
    if stub.role is headings.Role.TIME and not (stub.numeric or stub.worded_times):
        table, stub = replace(table, corner=stub.title), replace(stub, lines=())
    if second.title or second.numeric or ((stub.cells != "") & (second.cells != "")).any():
        return replace(table, columns=[stub, second, *rest])
    return replace(table, columns=[replace(stub, cells=stub.cells + second.cells), *rest])


def with_block_names(table: RawTable, query: Query) -> RawTable:
    """Make columns of the years, series or clinics that stand alone in a row above their block."""
    titles = table.titles()
    above = titles[-1] if titles else ""
    names = {int(i): line_of(table.grid.cells[table.rows[i]]) for i in np.flatnonzero(table.lone)}
    years = {i: found[1] for i, name in names.items() if (found := YEAR_ALONE.fullmatch(name))}
    parts = {i: name for i, name in names.items() if _names_a_part(name) and not query.named(name)}
    others = {i: name for i, name in names.items() if i not in years and i not in parts}
    full = replace(table, columns=[_without(column, table.lone) for column in table.columns])
    made: list[Column] = []

    def add(heading: str, first: str, starts: dict[int, str]) -> None:
        cells = np.full(len(table.rows), "", dtype=object)
        cells[:1] = first
        cells[list(starts)] = list(starts.values())
        cells = _carried(cells, cells != "")
        made.append(Column(-1 - len(made), (heading,), cells, np.zeros(len(cells), dtype=bool)))

    needs_year = any(lacks_year(c.when) or c.mostly(lacks_year) for c in full.columns)
    if needs_year and not any(is_period(c.when) or _is_dated(c) for c in full.columns):
        given = [y[1] for text in (table.grid.sheet, *titles) if (y := YEAR_ALONE.fullmatch(text))]
        if years or given:
            add("year", given[-1] if given else "", years)
    headed = any(query.named(column.label) for column in table.columns)
    if not headed and not label_columns(full, query) and any(map(query.named, others.values())):
        # A footnote names no series, and so ends the last block.
        add("series", above, others)
    first = above if headings.is_part(words(above)) and len(words(above)) < 20 else ""
    above_rows = [i for i in parts if not table.lone[i:].all()]
    if len(above_rows) + bool(first) > 1:
        add("site", first, parts)
    return replace(table, columns=made + full.columns) if made else table


def _names_a_part(line: str) -> bool:
    said = words(line)
    return len(said) <= 4 and (headings.is_part(said) or said[:1] in (("person",), ("people",)))


def _is_dated(column: Column) -> bool:
    return (column.role is headings.Role.TIME or not column.numeric) and column.mostly(is_period)


def _without(column: Column, rows: np.ndarray) -> Column:
    return replace(column, cells=np.where(rows, "", column.cells)) if rows.any() else column


def _carried(cells: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """Each cell that is not `kept` takes the text of the last one that is."""
    return cells[np.maximum.accumulate(np.where(kept, np.arange(len(cells)), 0))]
