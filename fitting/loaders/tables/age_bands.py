"""Ages that a table gives as two columns of numbers, as population projections do."""

from dataclasses import replace

import numpy as np

from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.table import RawTable
from fitting.loaders.text.headings import ENDS, STARTS
from fitting.loaders.text.words import vocabulary, words

LOWEST = STARTS | vocabulary("min lower low first")
HIGHEST = ENDS | vocabulary("max upper high last")
OF_AN_AGE = vocabulary("age group grp band year")


def with_age_bands(table: RawTable) -> RawTable:
    """With bands such as `5-9` and `100+` in the column of first ages, so that overlaps show."""
    first, last = (_column(table, limit) for limit in (LOWEST, HIGHEST))
    if not (first and last):
        return table
    bands = np.array(list(map(_band, first.cells, last.cells)), dtype=object)
    return replace(
        table, columns=[replace(c, cells=bands) if c is first else c for c in table.columns]
    )


def _column(table: RawTable, limit: frozenset[str]) -> Column | None:
    for column in table.columns:
        said = set(words(column.title))
        if "age" in said and said & limit and said <= limit | OF_AN_AGE and column.numeric:
            return column
    return None


def _band(first: str, last: str) -> str:
    first, last = first.removesuffix(".0"), last.removesuffix(".0")
    if not first.isdigit():
        return first
    return f"{first}-{last}" if last.isdigit() else f"{first}+"
