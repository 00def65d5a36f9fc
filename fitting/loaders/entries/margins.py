"""Which rows of a table are data and which are totals or notes; and whether the totals add up."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fitting.errors import InputError
from fitting.loaders.findings import MILD, Findings
from fitting.loaders.layouts.layout import Layout
from fitting.loaders.tables.columns import Column, row_codes
from fitting.loaders.text import headings
from fitting.loaders.text.headings import Role
from fitting.loaders.text.numbers import is_number
from fitting.loaders.text.periods import is_period
from fitting.loaders.text.series import TOTAL
from fitting.loaders.text.words import vocabulary, words
from fitting.messages import Message

# A row of units may stand above the values, unless it scales them, as "thousands" does.
UNITS = headings.FILLERS | headings.PERCENTS | vocabulary("unit death 1 100 000 1000 100000")
Key = tuple[str, ...]  # the labels of a row or column; in a total, "" stands for all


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
        says_total = anywhere(layout.unused, headings.is_total)
        margin |= unlabelled & (says_total | _adds_up(layout, valued))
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
    if (margin | derived).any():
        findings.note(Message("totals_left_out", rows=table.rows[margin | derived]))
    if aside.any():
        findings.note(Message("notes_left_out", rows=table.rows[aside]))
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
            fault = Message("label_empty", rows=table.rows[i], column=plan.labels.name)
            findings.of(layout.groups[i]).fault(fault)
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
        worded = (text for text in texts if text[:1].isalpha() and len(text) > 3)
        said = {word for text in worded for word in words(text)}
        is_units = i < rows[0] and said <= UNITS
        if said and not table.lone[i] and not is_units:
            raise InputError(Message("second_table", row=table.rows[i]))
        if i > rows[0] and not has_blocks and not any(c.copied[i + 1] for c in layout.labels):
            findings.warn(Message("text_in_table", row=table.rows[i]))


def check_totals(
    layout: Layout, is_total: np.ndarray, is_part: np.ndarray, findings: Findings
) -> None:
    """Warn of each total that is not the sum of its parts. The masks are over the table's rows."""
    table, plan, labels, query = layout.table, layout.plan, layout.labels, layout.query
    slots = {slot.column: slot for slot in plan.slots}
    columns = [c for c in table.columns if c in slots or _could_be_added(c, labels)]
    across = np.array(
        [slots[c].part == TOTAL if c in slots else headings.is_total(c.title) for c in columns]
    )
    if not (is_total.any() or across.any()):
        return
    rows = np.flatnonzero(is_total | is_part)
    values = np.array([_values(column.cells[rows], layout) for column in columns]).T
    found = []
    if is_total.any():
        cells = [np.where(c.where(headings.is_total), "", c.cells)[rows] for c in labels]
        keys = list(zip(*cells, strict=True)) or [()] * len(rows)
        mismatches = _mismatches(values, is_total[rows], keys, layout.is_wanted[rows])
        found += [(i, j, parts) for i, j, parts in mismatches if columns[j] in slots]
    if across.any():
        keys = [
            (" ".join(query.named(c.label)) or ("" if total or c in slots else c.label), c.when)
            for c, total in zip(columns, across, strict=True)
        ]
        wanted = np.array([column in slots for column in columns])
        found += [(i, j, parts) for j, i, parts in _mismatches(values.T, across, keys, wanted)]
    # What seldom adds up, such as "Total patients" or all causes of death, is of something else.
    by_column = Counter(j for _, j, _ in found)
    foreign = {
        j for j, n in by_column.items() if columns[j] not in slots and n > max(2, len(rows) / 2)
    }
    found = [mismatch for mismatch in found if mismatch[1] not in foreign]
    has_other_rows = not layout.is_wanted[is_part].all()
    if has_other_rows and len(found) > max(2, is_total.sum() * len(slots) / 2):
        return
    for i, j, parts in found:
        row, name, text = table.rows[rows[i]], columns[j].name, columns[j].cells[rows[i]]
        told = Message("total_disagrees", row=row, column=name, text=text, parts=parts)
        findings.of(layout.groups[rows[i]]).warn(told, MILD)


def _could_be_added(column: Column, labels: list[Column]) -> bool:
    figures = column.role not in (Role.SERIAL, Role.TIME, Role.SE, Role.N, Role.REMARK)
    derived = column.is_percentage or headings.is_summary(column.title)
    return column.numeric and figures and not derived and column not in labels


def _values(cells: np.ndarray, layout: Layout) -> list[float]:
    """NaN for a cell that is not known exactly; -0.0 for an empty one, which adds nothing."""
    known = dict.fromkeys(cells, math.nan)
    for text in known:
        with suppress(ValueError):
            known[text] = layout.number(text).exact
    return [known[text] if text else -0.0 for text in cells]


def _mismatches(
    values: np.ndarray, is_total: np.ndarray, keys: Sequence[Key], wanted: np.ndarray
) -> list[tuple[int, int, float]]:
    """The line, place and expected sum of each total that no choice of lines adds up to.

    `values` is (lines, places). A total may be of the lines whose labels agree with its own,
    of the wanted ones among these, or of the run of lines before or after it; the last, of all.
    """
    totals, lines = np.flatnonzero(is_total), ~is_total

    def summed(codes: np.ndarray, among: np.ndarray, at: np.ndarray) -> np.ndarray:
        """For each code of `at`, the sum of the lines `among` that have it; infinite if none do."""
        sums = np.zeros((len(values) + 1, values.shape[1]))
        np.add.at(sums, codes[among], values[among])
        return np.where(np.isin(at, codes[lines])[:, None], sums[at], np.inf)

    options = np.full((5, len(totals), values.shape[1]), np.inf)
    labels = np.array(keys, dtype=object).reshape(len(values), -1)
    for pattern in np.unique(labels[totals] != "", axis=0):
        codes = row_codes(labels.T[pattern], len(values))
        own = ((labels[totals] != "") == pattern).all(axis=1)
        options[0, own] = summed(codes, lines, codes[totals[own]])
        options[1, own] = summed(codes, lines & wanted, codes[totals[own]])
    runs = np.cumsum(is_total)
    options[2:4] = [summed(runs, lines, at) for at in (runs[totals] - 1, runs[totals])]
    options[4, -1] = values[lines].sum(axis=0) if lines.any() else np.inf
    expected = np.take_along_axis(options, np.argmin(np.isinf(options), axis=0)[None], axis=0)[0]
    stated = values[totals]
    unknown = ~np.isfinite(expected) | np.isnan(stated) | np.signbit(stated)
    fits = np.isclose(options, stated, rtol=1e-12).any(axis=0) | unknown
    return [(int(totals[i]), j, expected[i, j]) for i, j in np.argwhere(~fits).tolist()]
