"""Periods across the top, and a row for each series: `allergen,2010,2011`."""

from itertools import pairwise

from fitting.errors import InputError
from fitting.loaders.layouts.value_map import Slot
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.table import RawTable
from fitting.loaders.text import headings
from fitting.loaders.text.periods import MONTHS, is_period
from fitting.loaders.text.series import Query, extra_field, part_named
from fitting.loaders.text.words import fold, words
from fitting.messages import Message


def across_slots(table: RawTable, query: Query) -> list[Slot]:
    by_period: dict[str, list[Column]] = {}
    for column in table.columns:
        if column.time and not _is_margin(column):
            by_period.setdefault(column.time, []).append(column)
    # Beside a year's months or quarters, its total is no further period.
    divided = {when.split()[0] for when in by_period if " " in when}
    for when in divided & by_period.keys():
        if all(headings.is_total(column.label) for column in by_period[when]):
            del by_period[when]
    # What all the headings say, such as "Patients" above the years, tells none from another.
    labels = [set(words(c.label)) if c.when else set() for cs in by_period.values() for c in cs]
    shared = set.intersection(*labels) if len(labels) > 1 else set()
    needs_n = any(series.needs == "n" for series in query.wanted.values())
    slots = []
    for when, columns in by_period.items():
        rests = {c: [w for w in words(c.label) if w not in shared and c.when] for c in columns}
        extras = {extra_field(rest, needs_n): c for c, rest in rests.items()}
        values = [c for c in columns if not extra_field(rests[c], needs_n)]
        if query.counts:
            values = [c for c in values if not headings.PERCENTS.intersection(rests[c])] or values
        for column in values:
            part = part_named(rests[column])
            if not part and not set(rests[column]) <= headings.FILLERS:
                raise InputError(Message("not_a_period", cell=f"the heading {column.name}"))
            slots.append(Slot(column, "", part, when, extras.get("se"), extras.get("n")))
    return slots


def check_headings(table: RawTable, slots: list[Slot]) -> None:
    """A mistyped period must not pass for a column of remarks."""
    used = {column for slot in slots for column in (slot.column, slot.se, slot.n)}
    first, last = slots[0].column.index, slots[-1].column.index
    is_dated = all(is_period(slot.when) for slot in slots)  # so "Long" is no mistyped month
    faults = [
        Message("not_a_period", cell=f"the heading {'' if column.title else 'of '}{column.name}")
        for column in table.columns
        if column not in used
        and column.numeric
        and not (is_dated and column.title and not any(map(str.isdigit, column.title)))
        and not (column.when or column.splits or _is_margin(column))
        and (
            first < column.index < (last if column.title else last + 2)
            or sum(map(str.isdigit, column.title)) > 2
        )
    ]
    numbers = [MONTHS.get(fold(when)) for when in dict.fromkeys(slot.when for slot in slots)]
    if (12, 1) in pairwise(numbers):
        faults.append(Message("months_wrap_across"))
    if faults:
        raise InputError(*faults)


def _is_margin(column: Column) -> bool:
    """Whether it is worked out from the other periods."""
    if headings.is_summary(column.label) or not column.when and "%" in column.title:
        return True
    # Under a heading that is a period, "Total" is that period's, as of men and women.
    return headings.is_total(column.label) and column.lines[0] != column.when
