"""Checking the rows and columns of totals against their parts."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fitting.loaders.findings import MILD, Findings, quoted
from fitting.loaders.layouts.layout import Layout
from fitting.loaders.tables.columns import Column
from fitting.loaders.text import headings
from fitting.loaders.text.headings import Role
from fitting.loaders.text.series import TOTAL, Matcher
from fitting.loaders.text.words import words

Key = tuple[str, ...]  # the labels of a row or column; in a total, "" stands for all


def check_totals(
    layout: Layout, is_total: np.ndarray, is_part: np.ndarray, matcher: Matcher, findings: Findings
) -> None:
    """Warn of each total that is not the sum of its parts. The masks are over the table's rows."""
    table, plan, labels = layout.table, layout.plan, layout.labels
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
        wanted = plan.labels.where(plan.meanings.get)[rows] if plan.labels else is_part[rows]
        found += [
            m for m in _mismatches(values, is_total[rows], keys, wanted) if columns[m[1]] in slots
        ]
    if across.any():
        keys = [
            (" ".join(matcher.named(c.label)) or ("" if total or c in slots else c.label), c.when)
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
    has_other_rows = plan.labels and not plan.labels.where(plan.meanings.get)[is_part].all()
    if has_other_rows and len(found) > max(2, is_total.sum() * len(slots) / 2):
        return
    for i, j, parts in found:
        findings.of(layout.groups[rows[i]]).warn(
            f"row {table.rows[rows[i]] + 1}, {columns[j].name}: the total "
            f"{quoted(columns[j].cells[rows[i]])} disagrees with its parts ({parts:.10g})",
            MILD,
        )


def _could_be_added(column: Column, labels: list[Column]) -> bool:
    figures = column.role not in (Role.SERIAL, Role.TIME, Role.SE, Role.N, Role.REMARK)
    derived = headings.PERCENTS.intersection(words(column.title)) or headings.is_summary(
        column.title
    )
    return column.numeric and figures and not derived and column not in labels


def _values(cells: np.ndarray, layout: Layout) -> list[float]:
    """NaN for a cell that is not known exactly; -0.0 for an empty one, which adds nothing."""
    known = {}
    for text in set(cells):
        try:
            number = layout.number(text)
            known[text] = math.nan if number.below else number.value
        except ValueError:
            known[text] = math.nan
    return [known[text] if text else -0.0 for text in cells]


def _mismatches(
    values: np.ndarray, is_total: np.ndarray, keys: Sequence[Key], wanted: np.ndarray
) -> Iterator[tuple[int, int, float]]:
    """The line, place and expected sum of each total that no choice of lines adds up to.

    `values` is (lines, places). A total may be of the lines whose labels agree with its own,
    of the wanted ones among these, or of the run of lines before or after it; the last, of all.
    """
    totals = np.flatnonzero(is_total).tolist()
    sums: dict[tuple[tuple[bool, ...], Key, bool], np.ndarray] = defaultdict(
        lambda: np.zeros(values.shape[1])
    )
    for pattern in {tuple(map(bool, keys[i])) for i in totals}:
        for i in np.flatnonzero(~is_total).tolist():
            key = tuple(label if kept else "" for label, kept in zip(keys[i], pattern, strict=True))
            sums[pattern, key, False] += values[i]
            sums[pattern, key, True] += values[i] if wanted[i] else 0
    edges = [-1, *totals, len(values)]
    for before, i, after in zip(edges, edges[1:], edges[2:], strict=False):
        own = tuple(map(bool, keys[i])), keys[i]
        options = [sums[*own, only] for only in (False, True)] if (*own, False) in sums else []
        runs = [values[before + 1 : i], values[i + 1 : after]]
        runs += [values[~is_total]] * (i == totals[-1])
        options += [run.sum(axis=0) for run in runs if len(run)]
        if options:
            unknown = np.isnan(options[0]) | np.isnan(values[i]) | np.signbit(values[i])
            fits = np.isclose(options, values[i], rtol=1e-12).any(axis=0) | unknown
            yield from ((i, j, options[0][j]) for j in np.flatnonzero(~fits).tolist())
