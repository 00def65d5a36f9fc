"""A table, and the names in it that may stand for a series."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fitting.errors import InputError, suggest
from fitting.loaders.grids.grid import Grid
from fitting.loaders.request import INPUT
from fitting.loaders.tables.columns import Column
from fitting.loaders.text.headings import Role, is_total
from fitting.loaders.text.series import Query
from fitting.loaders.text.words import words
from fitting.messages import Message
from fitting.wording import quoted

MOST_LABELS = 20_000  # distinct texts of a column that are searched for a series
MOST_NOTES = 100


@dataclass(frozen=True)
class RawTable:
    grid: Grid
    top: int  # the first row of the headings
    bottom: int  # and their last
    rows: np.ndarray  # of the grid: those below the headings that are not empty
    lone: np.ndarray  # like `rows`: true for a row of one cell, such as a note or a block's name
    columns: list[Column]
    corner: str = ""  # what the periods across the top are called, such as "Week ended"

    @cached_property
    def is_private(self) -> bool:
        """Whether it identifies patients, so that no message may repeat its cells."""
        return any(column.role is Role.PERSON for column in self.columns)

    def headed(self, heading: str) -> list[Column]:
        found = [c for c in self.columns if heading in (c.title, c.title.split("\\")[0])] or [
            c for c in self.columns if words(heading) in map(words, (c.title, *c.lines[-1:]))
        ]
        # Where the corner names the periods, the heading of the labels may stand below it.
        below = line_of(self.grid.cells[self.bottom + 1]) if self.corner else ""
        is_stub = self.corner and heading in (self.corner, below)
        return found or ([c for c in self.columns if c.index >= 0][:1] if is_stub else [])

    def column(self, heading: str, setting: str, table: str = "data") -> Column:
        """The column that `[table] setting` names."""
        found, key = self.headed(heading), f"`[{table}] {setting}`"
        if not found:
            hint = suggest(heading, [c.title for c in self.columns if c.title])
            raise InputError(Message("no_such_column", key=key, heading=heading, hint=hint))
        if found[1:]:
            raise InputError(Message("several_such_columns", key=key, heading=heading))
        return found[0]

    def only(self, kept: np.ndarray) -> "RawTable":
        """The table with the rows of a mask."""
        if kept.all():
            return self
        columns = [replace(c, cells=c.cells[kept], copied=c.copied[kept]) for c in self.columns]
        return replace(self, rows=self.rows[kept], lone=self.lone[kept], columns=columns)

    def without(self, columns: list[Column]) -> "RawTable":
        indices = {column.index for column in columns}
        return replace(self, columns=[c for c in self.columns if c.index not in indices])

    def anywhere(self, columns: list[Column], test: Callable[[str], object]) -> np.ndarray:
        """A mask of the rows with a cell in these columns that passes."""
        return np.any([np.zeros_like(self.lone), *(c.where(test) for c in columns)], axis=0)

    def notes(self) -> list[str]:
        """The titles, and the last of the lines that stand alone among or below the rows."""
        return [*self.titles(), *map(line_of, self.grid.cells[self.rows[self.lone][-MOST_NOTES:]])]

    def titles(self) -> list[str]:
        """The lines above the headings."""
        return [line for row in self.grid.cells[: self.top] if (line := line_of(row))]


def line_of(row: np.ndarray) -> str:
    return ", ".join(dict.fromkeys(filter(None, row)))


def label_columns(table: RawTable, query: Query) -> list[Column]:
    """The columns whose cells name a series."""
    passed = (Role.REMARK, Role.PERSON, Role.TIME)
    return [
        column
        for column in table.columns
        if column.role not in passed
        and (column.role is Role.SERIES or not (column.numeric or column.worded_times))
        and any(map(query.named, column.distinct[:MOST_LABELS]))
    ]


def offered(table: RawTable) -> list[str]:
    """Headings and labels that a series could have been meant by. None is a patient's."""
    labels = [c.label for c in table.columns if c.role is not Role.TIME]
    if not (table.is_private or any(c.worded_times and c.distinct[50:] for c in table.columns)):
        across = sum(bool(column.when) for column in table.columns) > 1
        for column in table.columns:
            if not column.numeric and (column.role is Role.SERIES or across):
                labels = column.distinct[:50] + labels
    return [label for label in labels if label]


def unclaimed(table: RawTable, query: Query, private: bool) -> list[str]:
    """For a message, the labels and headings that name no series and have no other use."""

    def spare(texts: Iterable[str]) -> list[str]:
        return [quoted(t) for t in texts if t and not (query.named(t) or is_total(t))]

    found, naming = [], label_columns(table, query)
    for column in naming:
        labels = spare(column.distinct[:MOST_LABELS])
        found += [f"other names in {column.name}"] if labels and private else labels
    roles = (Role.UNKNOWN, Role.SERIES) if naming else (Role.UNKNOWN, Role.SERIES, Role.VALUE)
    unused = [c for c in table.columns if c.role in roles and not (c.splits or c in naming)]
    grouping = {name.casefold() for name in query.settings.group_columns}
    return found + spare(c.label for c in unused if c.label.casefold() not in grouping)


def missing_fault(series: list[str], labels: Iterable[str]) -> Message:
    if all(name.startswith(INPUT) for name in series):
        tables = [f"[inputs.{name.removeprefix(INPUT)}]" for name in series]
        return Message("input_absent", tables=tables, labels=labels)
    return Message("series_absent", series=series, labels=labels)
