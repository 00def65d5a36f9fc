"""A column that names each row's series: `period,series,value`."""

from collections import Counter
from itertools import pairwise

from fitting.errors import InputError
from fitting.loaders.findings import Findings
from fitting.loaders.layouts.value_map import Slot, ValueMap
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.table import RawTable, label_columns
from fitting.loaders.text import headings
from fitting.loaders.text.headings import Role
from fitting.loaders.text.series import TOTAL, Query, part_named
from fitting.loaders.text.words import words
from fitting.messages import Message


def series_column(table: RawTable, query: Query) -> Column | None:
    if query.settings.series_column:
        return table.column(query.settings.series_column, "series_column")
    columns = label_columns(table, query)
    columns = [column for column in columns if column.role is not Role.PART] or columns
    if len(columns) > 1:
        columns = [column for column in columns if column.role is Role.SERIES] or columns

    def adds_to_first(other: Column) -> bool:
        pairs = set(zip(columns[0].cells, other.cells, strict=True))
        return any(not query.named(b).keys() <= query.named(a).keys() for a, b in pairs)

    # DHIS2 gives the same thing as a name and as a code.
    columns.sort(key=lambda column: -column.where(query.named).sum())
    if any(map(adds_to_first, columns[1:])):
        raise InputError(Message("which_series_column", headings=[c.title for c in columns]))
    return columns[0] if columns else None


def plan_rows(labels: Column, slots: list[Slot], query: Query, findings: Findings) -> ValueMap:
    """The plan of any table whose rows name their series."""
    meanings = query.assign(labels.distinct, findings)
    meanings = {label: meaning for label, meaning in meanings.items() if meaning.field == "value"}
    if others := [t for t in labels.distinct if t not in meanings and not headings.is_total(t)]:
        findings.note(Message("labels_not_observed", labels=others))
    rows = Counter(labels.cells)
    usual = min((rows[label] for label in meanings), default=0)
    # "Food deaths" has a row in each period; "Food (provisional)" takes the place of "Food".
    rare = [label for label in others if 2 * rows[label] < usual and query.named(label)]
    if near := rare + [label for label in others[:200] if query.resembles(label)]:
        findings.warn(Message("label_mistyped", labels=near))
    return ValueMap(slots, labels, meanings)


def value_candidates(table: RawTable, taken: list[Column]) -> list[Column]:
    roles = (Role.VALUE, Role.N, Role.SERIES, Role.PART, Role.UNKNOWN, Role.SERIAL)
    return [
        column
        for column in table.columns
        if column not in taken
        and column.role in roles
        and not column.splits
        and (column.numeric or column.role is Role.VALUE and not column.worded_times)
        and not numbers_the_rows(column)
    ]


def numbers_the_rows(column: Column) -> bool:
    """Whether it counts 1, 2, 3 under a heading such as "No.", or under none."""
    if words(column.title) not in ((), ("no",), ("#",), ("nr",), ("number",)):
        return column.role is Role.SERIAL
    numbers = [int(text) for text in column.cells[:50] if text.isdecimal() and len(text) < 10]
    steps = [b - a for a, b in pairwise(numbers)]
    return bool(numbers) and numbers[0] <= 1 and 2 * steps.count(1) > len(steps)


def long_slots(table: RawTable, taken: list[Column], query: Query) -> list[Slot]:
    columns = value_candidates(table, taken)
    se = next((column for column in table.columns if column.role is Role.SE), None)
    trials = [column for column in columns if column.role is Role.N]
    n = trials[0] if len(trials) == 1 and len(columns) > 1 else None
    if query.settings.value_column:
        value = table.column(query.settings.value_column, "value_column")
        return [Slot(value, se=se, n=n if n is not value else None)]
    columns = [column for column in columns if column is not n]
    if query.counts:
        columns = [c for c in columns if not c.is_percentage] or ([n] if n else columns)
        n = None if n in columns else n
    parts = [part_named(words(column.title)) for column in columns]
    if sum(map(bool, parts)) > 1:
        unknown = ["unknown" if "unknown" in words(column.title) else "" for column in columns]
        parts = [part or other for part, other in zip(parts, unknown, strict=True)]
    if len(columns) > 1 and all(parts) and set(parts) != {TOTAL}:
        return [Slot(column, part=part) for column, part in zip(columns, parts, strict=True)]
    named = [column for column in columns if words(column.title) == ("value",)]
    columns = named or [c for c in columns if c.role is Role.VALUE and not any(parts)] or columns
    if not columns:
        raise InputError(Message("no_value_column"))
    if columns[1:]:
        raise InputError(Message("which_value_column", headings=[c.title for c in columns]))
    return [Slot(columns[0], se=se, n=n)]
