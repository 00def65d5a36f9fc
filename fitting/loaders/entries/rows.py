"""Which rows of a table are data, and which are totals, averages or notes."""

from contextlib import suppress

import numpy as np

from fitting.errors import InputError
from fitting.loaders.findings import Findings, rows_named
from fitting.loaders.layouts.layout import Layout
from fitting.loaders.text import headings
from fitting.loaders.text.numbers import is_number
from fitting.loaders.text.periods import is_period
from fitting.loaders.text.words import vocabulary, words

# A row of units may stand above the values, unless it scales them, as "thousands" does.
UNITS = headings.FILLERS | headings.PERCENTS | vocabulary("unit death 1 100 000 1000 100000")


def sort_rows(layout: Layout, findings: Findings) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the rows of totals, and of those that give entries. Some rows are both."""
    table, plan, labels = layout.table, layout.plan, layout.labels
    anywhere = table.anywhere
    timing = layout.times.columns if layout.times else []
    valued = anywhere([slot.column for slot in plan.slots], is_number)
    unlabelled = ~anywhere(timing or labels, bool)
    outer = [c for c in labels if c not in layout.parts and c is not plan.labels]
    margin = anywhere(outer, headings.is_total)
    if plan.labels:
        margin |= plan.labels.where(lambda t: headings.is_total(t) and t not in plan.meanings)
        margin |= layout.noted_total & (plan.labels.cells == "")
    if (unlabelled & valued).any():
        margin |= unlabelled & (
            anywhere(layout.unused, headings.is_total) | _adds_up(layout, valued)
        )
    subtotal = anywhere(layout.parts, headings.is_total) | layout.noted_total
    margin |= layout.noted_total & np.any([c.cells == "" for c in outer], axis=0)
    if timing:
        # Under a year written once, a total may be that year's or the whole table's.
        margin |= subtotal & (unlabelled | np.any([c.copied for c in timing], axis=0))
    derived = anywhere([c for c in labels if c is not plan.labels], headings.is_summary)
    timed = anywhere(timing, lambda text: is_number(text) or is_period(text))
    aside = ~valued & ~(timed if timing else ~table.lone) & ~margin
    if timing and any(slot.when for slot in plan.slots):
        aside &= table.lone
    is_data = ~(margin | derived | aside)
    for mask, what in (margin | derived, "totals or averages"), (aside, "notes or names of blocks"):
        if mask.any():
            findings.note(f"left out {rows_named(table.rows[mask].tolist())}: {what}")
    _check_asides(layout, aside, is_data & valued & layout.is_wanted, findings)
    if plan.labels:
        empty = plan.labels.cells == ""
        # A chapter and its causes may each have their labels in a column of their own.
        is_indented = any(
            abs(c.index - plan.labels.index) == 1 and ((c.cells != "") == empty)[valued].all()
            for c, kind in layout.kinds.items()
            if kind == "other"
        )
        for i in np.flatnonzero(is_data & valued & empty & (not is_indented)).tolist():
            findings.of(layout.groups[i]).fault(
                f"row {table.rows[i] + 1}: {plan.labels.name} is empty; fill it in"
            )
    return (margin | subtotal) & ~derived, is_data


def _adds_up(layout: Layout, valued: np.ndarray) -> np.ndarray:
    """A mask of the last row with values, if it is the sum of the others."""
    *rows, last = np.flatnonzero(valued)
    mask = np.zeros(len(valued), dtype=bool)
    with suppress(ValueError):
        mask[last] = len(rows) > 1 and all(
            np.nansum([layout.number(text).value for text in slot.column.cells[rows]])
            == layout.number(slot.column.cells[last]).value
            for slot in layout.plan.slots
        )
    return mask


def _check_asides(
    layout: Layout, aside: np.ndarray, valued: np.ndarray, findings: Findings
) -> None:
    """Text between the rows of data may change what the rows below it mean."""
    table, rows = layout.table, np.flatnonzero(valued)
    has_blocks = table.columns[0].index < 0
    for i in np.flatnonzero(aside[: rows[-1] if len(rows) else 0]):
        texts = (slot.column.cells[i] for slot in layout.plan.slots)
        said = {
            word for text in texts if text[:1].isalpha() and len(text) > 3 for word in words(text)
        }
        is_units = i < rows[0] and said <= UNITS
        if said and not table.lone[i] and not is_units:
            raise InputError(
                f"row {table.rows[i] + 1} has other headings or words among the values; "
                "keep one table in a file, with the same columns throughout"
            )
        if i > rows[0] and not has_blocks and not any(c.copied[i + 1] for c in layout.labels):
            findings.warn(
                f"row {table.rows[i] + 1} is text within the table; the rows below it were "
                "read like those above"
            )
