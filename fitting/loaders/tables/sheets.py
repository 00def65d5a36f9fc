"""Which sheet holds the data."""

from fitting.errors import InputError
from fitting.loaders.findings import GRAVE, Findings, quoted, rows_named
from fitting.loaders.grids.grid import Grid
from fitting.loaders.request import DataSettings
from fitting.loaders.tables.search import NoTable, find_table
from fitting.loaders.tables.table import Table
from fitting.loaders.tables.time_columns import time_like
from fitting.loaders.text.numbers import is_number
from fitting.loaders.text.series import Matcher


def choose_table(
    grids: list[Grid], matcher: Matcher, settings: DataSettings, findings: Findings
) -> Table:
    tables, faults = [], []
    for grid in grids:
        try:
            tables.append(find_table(grid, matcher, settings))
        except NoTable as error:
            faults.append(f"sheet {quoted(grid.sheet)}: {error}" if grids[1:] else str(error))
    if not tables:
        raise NoTable(*faults or ["has no sheet of cells"])
    # A sheet of notes may well mention the series.
    tables = [t for t in tables if any(c.numeric or c.worded_times for c in t.columns)] or tables
    tables = [
        table
        for table in tables
        if time_like(table, matcher) or any(column.time for column in table.columns)
    ] or tables
    tables = [table for table in tables if not table.grid.hidden] or tables
    if len(tables) > 1:
        raise InputError(
            f"the data could be in any of the sheets {quoted(*(t.grid.sheet for t in tables))}; "
            "name one in `[data] sheet`, or put all the rows on one sheet"
        )
    [table] = tables
    if others := [grid.sheet for grid in grids if grid is not table.grid and grid.cells.size]:
        findings.note(f"read the sheet {quoted(table.grid.sheet)}, and left out {quoted(*others)}")
    if hidden := set(table.grid.hidden_rows).intersection(table.rows.tolist()):
        findings.warn(
            f"{rows_named(hidden)}: hidden in the sheet, but read like the others; "
            "to leave rows out, delete them or use `[data] where`",
            GRAVE,
        )
    above = table.grid.cells[: table.top]
    if titles := [row for row, cells in enumerate(above) if cells.any()]:
        findings.note(f"left out {rows_named(titles)}, above the headings")
    if len(figures := [row for row in titles if sum(map(is_number, above[row])) > 1]) > 1:
        findings.warn(f"{rows_named(figures)}, above the headings, hold figures that were not read")
    return table
