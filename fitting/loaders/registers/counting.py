"""Patients, counted by calendar year or by the period that the study asks for."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fitting.errors import InputError
from fitting.loaders.entries.entry import Groups
from fitting.loaders.findings import Findings
from fitting.loaders.group_names import GroupName
from fitting.loaders.registers.by_period import count_by_period, months_of
from fitting.loaders.registers.diagnoses import foot_totals, named_in_rows
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.ragged import check_lengths
from fitting.loaders.tables.selection import group_columns, row_groups, rows_where
from fitting.loaders.tables.table import RawTable
from fitting.loaders.tables.time_columns import RowTimes
from fitting.loaders.text import headings
from fitting.loaders.text.headings import Role
from fitting.loaders.text.numbers import NOT_OBSERVED
from fitting.loaders.text.series import NEGATIONS, Query
from fitting.loaders.text.words import vocabulary, words
from fitting.loaders.times.timeline import read_timeline
from fitting.messages import Message
from fitting.wording import quoted

VERDICTS = vocabulary("result outcome classification definition")
RULED_OUT = NEGATIONS | vocabulary("discarded excluded")
MOST_UNDATED = 0.1  # of the rows; with more, the counts would mean little


def count_register(table: RawTable, times: RowTimes, query: Query, findings: Findings) -> Groups:
    """The entries of each group: one for each series and period."""
    settings = query.settings
    named = named_in_rows(table, query, findings)
    picked = rows_where(table, settings.where, private=True)
    if not picked.any():
        raise InputError(Message("register_no_row_picked"))
    # Rows with another diagnosis are not counted, yet they show when the list was kept.
    others = {
        k: v for k, v in settings.where.items() if not _is_diagnosis(table.column(k, "where"))
    }
    groups = row_groups(table, group_columns(table, settings))
    kept = rows_where(table, others, private=True) & np.isin(groups, pd.unique(groups[picked]))
    table, times = table.only(kept), replace(times, texts=times.texts[kept])
    named = {name: (mask & picked)[kept] for name, mask in named.items()}
    groups, picked = groups[kept], picked[kept]
    check_lengths(table, groups, findings, is_register=True)
    if lacking := [series.name for series in query.wanted.values() if series.needs]:
        raise InputError(Message("register_lacks_extras", series=lacking))
    if running := [series.name for series in query.wanted.values() if series.picking.cumulative]:
        raise InputError(Message("register_not_cumulative", series=running))
    codes, texts = pd.factorize(times.texts)
    written = list(filter(None, texts))
    timeline = read_timeline(written, times.heading, table.grid, settings, findings)
    if timeline.unit != "year":
        raise InputError(Message("register_lacks_dates", column=times.name))
    dated = np.array([months_of(timeline.times.get(text))[0] >= 0 for text in texts], bool)[codes]
    counted, their_times = table.only(picked), replace(times, texts=times.texts[picked])
    _report_undated(counted, their_times, groups[picked], dated[picked], findings)
    _report_doubts(counted, dated[picked], findings)
    findings.used |= {"date_span", "weeks"} if settings.date_span == "week" else {"date_span"}
    length = settings.date_span or "calendar year"
    findings.note(Message("register_read", length=length, column=times.name))
    rows = pd.DataFrame({"group": groups, "text": times.texts, "row": table.rows})[dated]
    marks = {name: mask[dated] for name, mask in named.items()}
    entries = count_by_period(rows, marks, timeline, settings, findings)
    return {name: entries[name] for name in sorted(set(groups[dated]))}  # pandas drops the labels


def _is_diagnosis(column: Column) -> bool:
    return column.role is Role.SERIES or bool(VERDICTS.intersection(words(column.title)))


def _report_undated(
    table: RawTable, times: RowTimes, groups: np.ndarray, dated: np.ndarray, findings: Findings
) -> None:
    aside = ~dated & (table.lone | foot_totals(table))
    if aside.any():
        findings.note(Message("register_notes_left_out", rows=table.rows[aside]))
    undated: dict[GroupName, list[int]] = {}
    for i in np.flatnonzero(~dated & ~aside):
        text, row = times.texts[i], int(table.rows[i])
        if text.casefold() in NOT_OBSERVED:
            undated.setdefault(groups[i], []).append(row)
        else:
            # Only what looks like a date is repeated: a name may have slipped into the column.
            is_safe = re.fullmatch(r"\w{1,4}([-/. ])\w{1,3}\1\w{1,5}", text) and text[0].isdigit()
            fault = Message("not_a_period", cell=quoted(text) if is_safe else "the cell")
            findings.of(groups[i]).fault(fault.at(f"row {row + 1}, {times.name}"))
    sizes = pd.Series(groups).value_counts() if undated else {}
    for group, rows in undated.items():
        if len(rows) > MOST_UNDATED * sizes[group]:
            findings.of(group).fault(Message("label_empty", rows=rows, column=times.name))
        else:
            findings.of(group).warn(Message("register_undated", rows=rows, column=times.name))


def _report_doubts(table: RawTable, dated: np.ndarray, findings: Findings) -> None:
    for column in table.columns:
        said = set(words(column.title))
        if column.role is Role.PERSON and not said & headings.OF_A_PERSON - {"mrn", "patientid"}:
            known = column.cells[dated & (column.cells != "")]
            if repeats := len(known) - len(pd.unique(known)):
                findings.warn(Message("register_repeats", column=column.name, count=repeats))
        if said & VERDICTS and any(RULED_OUT.intersection(words(t)) for t in column.sample):
            findings.warn(Message("register_negatives", column=column.name))
