"""Lines of a text file with more or fewer cells than its headings: their values may have moved."""

import re

import numpy as np

from fitting.loaders.findings import Findings, rows_named
from fitting.loaders.group_names import GroupName
from fitting.loaders.tables.table import RawTable
from fitting.loaders.text.headings import Role, is_total
from fitting.loaders.text.numbers import is_number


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
            findings.fault(
                f"row {table.rows[i] + 1} has {lengths[i]} cells under {width} headings; put "
                f'quotation marks around a cell that holds a "{grid.separator}", as in "1,204"'
            )
    if has_remarks and grid.separator == "," and len(headed) > 1 and headed[-2].numeric:
        split = headed[-1].where(re.compile(r"\d{3}").fullmatch)
        for row in table.rows[split & headed[-2].where(re.compile(r"\d{1,3}").fullmatch)]:
            findings.fault(
                f"row {row + 1}: a number seems to run on into {headed[-1].name}; put quotation "
                'marks around it, as in "1,204", or words in the remark'
            )
    needed = max((column.index for column in headed if column.numeric), default=0)
    short: dict[GroupName, list[int]] = {}
    for i in np.flatnonzero((lengths <= needed) & ~table.lone):
        row = grid.cells[table.rows[i]]
        if any(map(is_number, row[1:])) and not is_total(row[0]):
            short.setdefault(groups[i], []).append(int(table.rows[i]))
    for group, rows in short.items():
        if grid.separator == " ":
            findings.of(group).fault(
                f"{rows_named(rows)}: a cell is missing; write NA in its place"
            )
        else:
            findings.of(group).warn(
                f"{rows_named(rows)}: fewer cells than headings; the last ones were taken as empty"
            )
