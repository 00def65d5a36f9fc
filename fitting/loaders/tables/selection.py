"""The rows that a study's `where` keeps, and the `group` that each belongs to."""

from difflib import get_close_matches

import numpy as np
import pandas as pd

from fitting.errors import InputError, suggest
from fitting.loaders.grids.grid import clean
from fitting.loaders.group_names import NO_GROUP, GroupName
from fitting.loaders.request import DataSettings, Wanted, Where
from fitting.loaders.tables.columns import Column, row_codes
from fitting.loaders.tables.table import MOST_LABELS, RawTable
from fitting.loaders.text import headings
from fitting.loaders.text.headings import Role
from fitting.loaders.text.series import NEAR
from fitting.loaders.text.words import fold
from fitting.messages import Message


def where_columns(table: RawTable, where: Where, series: Wanted | None = None) -> list[Column]:
    """`where` is that of `series`, or else that of `[data]`."""
    return [table.column(heading, "where", _owner(series)) for heading in where]


def rows_where(
    table: RawTable, where: Where, series: Wanted | None = None, private: bool = False
) -> np.ndarray:
    """A mask of the rows that have one of the values in each of the columns.

    A value that no row has is a fault; but an optional series may lack one that is like no other.
    No message lists the cells of a `private` table.
    """
    kept = np.ones(len(table.rows), dtype=bool)
    for column, values in zip(where_columns(table, where, series), where.values(), strict=True):
        codes, texts = pd.factorize(column.cells)
        folded = np.array([_plain(text) for text in texts], dtype=object)
        chosen = np.zeros(len(texts), dtype=bool)
        for value in map(clean, values):
            same = folded == _plain(value)
            chosen |= same
            if same.any():
                continue
            near = get_close_matches(_plain(value), list(folded[:MOST_LABELS]), 1, NEAR)
            if near or not (series and series.optional and len(values) == 1):
                hidden = private or table.is_private
                hint = "correct it" if hidden else suggest(value, column.distinct[:MOST_LABELS])
                owner, name = _owner(series), column.name
                told = Message("no_such_value", table=owner, value=value, column=name, hint=hint)
                raise InputError(told)
        kept &= chosen[codes]
    return kept


def implied_by(table: RawTable, stated: list[Column], among: list[Column]) -> list[Column]:
    """The columns that say no more than those `stated` do, as a name beside its code."""
    if not stated:
        return []
    keys = row_codes((c.cells[~table.lone] for c in stated), int((~table.lone).sum()))
    _, first = np.unique(keys, return_index=True)
    return [c for c in among if ((cells := c.cells[~table.lone]) == cells[first][keys]).all()]


def _plain(text: str) -> str:
    """Without what may vary from row to row: case, accents, a footnote's mark, the .0 of 1.0."""
    return fold(text).removesuffix(".0").rstrip(".*†‡ ") or text


def _owner(series: Wanted | None) -> str:
    return f"observe.{series.name}" if series else "data"


def group_columns(table: RawTable, settings: DataSettings) -> list[Column]:
    key = settings.group_key
    columns = [table.column(heading, key) for heading in settings.group_columns]
    for column in columns:
        if column.role is Role.PERSON:
            raise InputError(Message("group_is_personal", key=key, column=column.name))
        if columns.count(column) > 1:
            raise InputError(Message("group_named_twice", key=key, column=column.name))
    return columns


def row_groups(table: RawTable, columns: list[Column]) -> np.ndarray:
    """The `GroupName` of each row. Spellings that differ only in case are one label."""
    codes = row_codes([table.lone, *(column.cells for column in columns)], len(table.rows))
    spellings: dict[tuple[int, str], str] = {}
    names = []
    for i in np.unique(codes, return_index=True)[1]:
        cells = [] if table.lone[i] else [column.cells[i] for column in columns]
        labels = [spellings.setdefault((j, text.casefold()), text) for j, text in enumerate(cells)]
        is_group = labels and not any(map(headings.is_total, labels))
        names.append(GroupName(labels) if is_group else NO_GROUP)
    return np.array(names, dtype=object)[codes]
