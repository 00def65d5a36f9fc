"""Finding the table: on which sheet it is, and under which titles and headings."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from fitting.errors import InputError, suggest
from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.grids.grid import SEARCHED_ROWS, Grid
from fitting.loaders.tables.blocks import with_one_stub
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.table import (
    MOST_LABELS,
    RawTable,
    label_columns,
    missing_fault,
    offered,
)
from fitting.loaders.tables.time_columns import time_like
from fitting.loaders.text.headings import Role, role_of
from fitting.loaders.text.numbers import is_number, readings
from fitting.loaders.text.periods import is_period, lacks_year
from fitting.loaders.text.series import Query
from fitting.messages import Message

MOST_HEADING_ROWS = 3
HXL_TAG = re.compile(r"#[a-z]\w*( ?\+\w+)*$")  # of hxlstandard.org; they follow the headings


def choose_table(grids: list[Grid], query: Query, findings: Findings) -> RawTable:
    tables, faults = [], []
    for grid in grids:
        try:
            tables.append(_find_table(grid, query))
        except NoTable as error:
            [fault] = error.faults
            faults.append(fault.within("at_sheet", sheet=grid.sheet) if grids[1:] else fault)
    if not tables:
        raise NoTable(*faults or [Message("no_sheet")])
    # A sheet of notes may well mention the series.
    tables = [t for t in tables if any(c.numeric or c.worded_times for c in t.columns)] or tables
    timed = [t for t in tables if time_like(t, query) or any(c.time for c in t.columns)]
    tables = timed or tables
    tables = [table for table in tables if not table.grid.hidden] or tables
    if len(tables) > 1:
        raise InputError(Message("which_sheet", sheets=[t.grid.sheet for t in tables]))
    [table] = tables
    if others := [grid.sheet for grid in grids if grid is not table.grid and grid.cells.size]:
        findings.note(Message("sheets_left_out", sheet=table.grid.sheet, others=others))
    if hidden := set(table.grid.hidden_rows).intersection(table.rows.tolist()):
        findings.warn(Message("hidden_rows_read", rows=hidden), GRAVE)
    above = table.grid.cells[: table.top]
    if titles := [row for row, cells in enumerate(above) if cells.any()]:
        findings.note(Message("titles_left_out", rows=titles))
    if len(figures := [row for row in titles if sum(map(is_number, above[row])) > 1]) > 1:
        findings.warn(Message("figures_above", rows=figures))
    return table


class NoTable(InputError):
    """The grid holds none of the study's series."""


def _find_table(grid: Grid, query: Query) -> RawTable:
    """Of the rows that could be headings, take the one that explains most; else the first."""
    filled = grid.cells != ""
    filled[:, 1:] &= ~(grid.copied[:, 1:] & (grid.cells[:, 1:] == grid.cells[:, :-1]))
    counts = filled.sum(axis=1)
    wide = np.flatnonzero(counts > 1)
    tags = [
        row
        for row in wide[1:SEARCHED_ROWS]
        if 2 * sum(map(bool, map(HXL_TAG.match, grid.cells[row]))) > counts[row]
    ]
    counts[tags], wide = 0, np.setdiff1d(wide, tags).astype(int)
    keys = [*query.settings.where, *(key for s in query.wanted.values() for key in s.picking.where)]
    best: tuple[tuple[bool, bool, int, bool, int], RawTable] | None = None
    for row, below in islice(zip(wide, wide[1:], strict=False), SEARCHED_ROWS):
        if not _could_head(grid.cells[row], grid.cells[below]):
            continue
        depths = []
        for table in _deepening(grid, int(row), counts, query):
            timed = bool(query.settings.time_column) or _has_times(table)
            depths.append((len(_series_in(table, query)), timed, not _needs_above(table), table))
            if depths[-1][:3] == (len(query.wanted), True, True):
                break
        series, timed, _, table = max(depths, key=lambda depth: depth[:3])
        unheaded = sum(not c.title and bool(c.sample) for c in table.columns[1:])
        starts = _begins_data(grid.cells[row], grid.cells[below])
        has_keys = all(map(table.headed, keys))
        score = (series > 0 and timed, has_keys, series, starts, -unheaded)
        if best is None or score > best[0]:
            best = score, table
        if series and timed and has_keys and starts and not unheaded:
            break
    if best is None:
        raise NoTable(Message("no_table", series=",".join(query.wanted)))
    if not best[0][2]:
        for heading in (heading for keys in query.picked.values() for heading in keys):
            if not best[1].headed(heading):
                hint = suggest(heading, [c.title for c in best[1].columns if c.title])
                raise NoTable(Message("column_absent", heading=heading, hint=hint))
        raise NoTable(missing_fault(list(query.wanted), offered(best[1])))
    return best[1]


def _series_in(table: RawTable, query: Query) -> set[str]:
    found = {name for column in table.columns for name in query.named(column.label)}
    found |= {name for name, keys in query.picked.items() if all(map(table.headed, keys))}
    if len(found) < len(query.wanted):
        for column in label_columns(table, query):
            found.update(*map(query.named, column.distinct[:MOST_LABELS]))
    if not found:  # they may head blocks of rows
        found.update(*map(query.named, table.columns[0].cells[table.lone][:MOST_LABELS]))
    return found


def _has_times(table: RawTable) -> bool:
    return any(
        c.role is Role.TIME or is_period(c.when) or is_number(c.title) or c.mostly(is_period)
        for c in table.columns
    )


def _could_head(row: np.ndarray, below: np.ndarray) -> bool:
    has_numbers = any(text[:1] != "<" and is_number(text) and not is_period(text) for text in row)
    # Plain times may run across the top, after a corner that says so.
    if has_numbers and row[0].casefold() not in ("series", "time", "variable"):
        return False
    periods = [i for i, text in enumerate(row) if text and is_period(text)]
    if any(not is_number(below[i]) and is_period(below[i]) for i in periods):
        return False
    is_corner = not row[0] or role_of(row[0]) is Role.SERIES
    return not (len(periods) == 1 and is_period(below[periods[0]]) and not is_corner)


def _begins_data(row: np.ndarray, below: np.ndarray) -> bool:
    over_periods = [row[i] for i, text in enumerate(below) if text and is_period(text)]
    if len(over_periods) > 1 and len(set(filter(None, over_periods))) < len(over_periods):
        return False  # one heading over several years
    # A first row may well have no values, under headings that are periods.
    if sum(bool(text) and is_period(text) for text in row) > 2 and not over_periods and below[0]:
        return True
    return any(text and (text[0] != "<" and readings(text) or is_period(text)) for text in below)


def _deepening(grid: Grid, bottom: int, counts: np.ndarray, query: Query) -> Iterator[RawTable]:
    """The table under one row of headings, then under two, then three."""
    cells = grid.cells
    rows = np.flatnonzero(counts[bottom + 1 :]) + bottom + 1
    # A long table repeats its headings on each page.
    for heading in cells[max(0, bottom - MOST_HEADING_ROWS + 1) : bottom + 1]:
        if heading.any() and (heading != "").sum() > 1:
            key = int(np.argmax(heading != ""))
            alike = rows[cells[rows, key] == heading[key]]
            rows = np.setdiff1d(rows, alike[(cells[alike] == heading).all(axis=1)], True)
    lone = counts[rows] == 1
    body = {i: (cells[rows, i], grid.copied[rows, i]) for i in range(cells.shape[1])}
    for texts, copied in body.values():
        texts[lone & copied] = ""
    used = [i for i, (texts, _) in body.items() if cells[bottom, i] or texts.any()]
    lines = [cells[bottom]]
    for top in range(bottom, max(bottom - MOST_HEADING_ROWS, -1), -1):
        if top < bottom:
            own = (cells[top] != "") & ~grid.copied[top]
            if not own[used[0] + 1 :].any():  # a title, or an empty row
                return
            lines.insert(0, _spread(cells[top], lines[0], grid.copied[top].any()))
        titles = {i: tuple(dict.fromkeys(line[i] for line in lines if line[i])) for i in used}
        columns = [
            Column(i, titles[i], *body[i], is_series=cells[bottom, i] in query.wanted) for i in used
        ]
        yield with_one_stub(RawTable(grid, top, bottom, rows, lone, columns))


def _spread(upper: np.ndarray, lower: np.ndarray, merged: bool) -> np.ndarray:
    """An upper heading holds for the columns to its right, unless merged cells say how far."""
    spread = upper.copy()
    for i in range(1, len(upper)):
        if not (merged or upper[i]) and lower[i] and lower[i - 1]:
            spread[i] = spread[i - 1]
    return spread


def _needs_above(table: RawTable) -> bool:
    titles = [column.title for column in table.columns if column.title]
    above = table.grid.cells[max(table.top - 1, 0)]
    return (
        len(set(titles)) < len(titles)
        or (not table.corner and any(not c.title and above[c.index] for c in table.columns))
        or any(lacks_year(column.when) for column in table.columns)
    )
