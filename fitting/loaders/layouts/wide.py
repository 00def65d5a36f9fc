"""A column for each series: `year,food,inhalant`."""

from collections import Counter

from fitting.errors import InputError
from fitting.loaders.findings import Findings
from fitting.loaders.layouts.value_map import Slot, ValueMap
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.table import RawTable
from fitting.loaders.text.headings import Role
from fitting.loaders.text.series import Meaning, Query
from fitting.messages import Message


def series_columns(table: RawTable, query: Query) -> list[Column]:
    """The columns that are headed by a series and could hold its values."""
    return [
        column
        for column in table.columns
        if (named := query.named(column.label))
        and (() in named.values() or column.role not in (Role.REMARK, Role.PERSON))
        and not column.worded_times
        and (len(named) == 1 or column.numeric)
    ]


def plan_wide(table: RawTable, query: Query, across: bool, findings: Findings) -> ValueMap:
    """`across` is true if the headings name periods too, as "Food 2010" does."""
    columns = series_columns(table, query)

    def key(column: Column) -> tuple[str, str]:
        return (column.label, column.when) if across else (column.title, "")

    meanings = query.assign(dict.fromkeys(key(column)[0] for column in columns), findings)
    used = {column: meanings[key(column)[0]] for column in columns if key(column)[0] in meanings}
    places = Counter((meaning, key(column)[1]) for column, meaning in used.items())
    for (meaning, _), count in places.items():
        if count > 1:
            rivals = [column.title for column in used if used[column] == meaning]
            raise InputError(Message("which_label", series=meaning.series, labels=rivals))
    _check_none_is_orphaned(table, list(used))

    own = {(m.series, m.field, key(column)[1]): column for column, m in used.items()}
    slots = []
    for column, (series, part, field) in used.items():
        if field == "value":
            when = key(column)[1]
            se = own.get((series, "se", when)) or _beside(table, column, Role.SE, used)
            n = own.get((series, "n", when))
            if query.wanted[series].needs == "n":
                n = n or _beside(table, column, Role.N, used)
            slots.append(Slot(column, series, part, when, se, n))
    return ValueMap(slots)


def _beside(
    table: RawTable, column: Column, role: Role, used: dict[Column, Meaning]
) -> Column | None:
    """A column `se` or `n` that does not name its series. A single `n` serves them all."""
    bare = [c for c in table.columns if c.role is role and c not in used and c.when == column.when]
    if len(bare) == 1 and (role is Role.N or len(used) == 1):
        return bare[0]
    side = -1 if bare and bare[0].index < min(c.index for c in used) else 1
    return next((c for c in bare if c.index == column.index + side), None)


def _check_none_is_orphaned(table: RawTable, used: list[Column]) -> None:
    """An upper heading that is centred over its columns would be given to the wrong ones."""
    lower = {column.lines[-1] for column in used if len(column.lines) > 1}
    for column in table.columns:
        upper = table.grid.cells[table.top : table.bottom, : column.index + 1]
        alike = column.lines and column.lines[-1] in lower
        if alike and column.index < used[0].index and not upper[:, 1:].any():
            raise InputError(Message("upper_heading_unclear", column=column.index + 1))
