"""Lines of a text file with more or fewer cells than its headings: their values may have moved."""

import re

import numpy as np

from fitting.loaders.findings import Findings
from fitting.loaders.group_names import GroupName
from fitting.loaders.tables.table import RawTable
from fitting.loaders.text.headings import Role, is_total
from fitting.loaders.text.numbers import is_number
from fitting.messages import Message


def check_lengths(
    table: RawTable, groups: np.ndarray, findings: Findings, is_register: bool = False
) -> None:
    grid = table.grid
    if not grid.separator or table.lone.all():
        return
    width = int(grid.lengths[table.top : table.bottom + 1].max())
    lengths = grid.lengths[table.rows]
    usual = int(np.bincount(lengths[~table.lone]).argmax())
    headed = [column for column in table.columns if column.title]
    has_remarks = headed[-1].role is Role.REMARK
    last = headed[-1].index
    for i in np.flatnonzero(lengths > width):
        row = grid.cells[table.rows[i], : lengths[i]]
        # What is pushed out of the table is a number, or else a remark that follows one.
        pushed = any(text[:1].isdigit() and not text.strip("0123456789.%*") for text in row[width:])
        pushed |= lengths[i] > usual and not headed[-1].numeric and row[last].isdigit()
        if pushed or (is_register and not has_remarks and any(row[width:]) and not table.lone[i]):
            line, cells, mark = table.rows[i], lengths[i], grid.separator
            told = Message("row_too_long", row=line, cells=cells, width=width, separator=mark)
            findings.fault(told)
    if has_remarks and grid.separator == "," and len(headed) > 1 and headed[-2].numeric:
        split = headed[-1].where(re.compile(r"\d{3}").fullmatch)
        for row in table.rows[split & headed[-2].where(re.compile(r"\d{1,3}").fullmatch)]:
            findings.fault(Message("number_runs_on", row=row, column=headed[-1].name))
    needed = max((column.index for column in headed if column.numeric), default=0)
    short: dict[GroupName, list[int]] = {}
    for i in np.flatnonzero((lengths <= needed) & ~table.lone):
        row = grid.cells[table.rows[i]]
        if any(map(is_number, row[1:])) and not is_total(row[0]):
            short.setdefault(groups[i], []).append(int(table.rows[i]))
    for group, rows in short.items():
        if grid.separator == " ":
            findings.of(group).fault(Message("cell_missing", rows=rows))
        else:
            findings.of(group).warn(Message("row_too_short", rows=rows))
