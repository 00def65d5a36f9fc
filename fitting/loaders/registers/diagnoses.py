"""Which series each patient counts for."""

import re

import numpy as np

from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.layouts.long import series_column
from fitting.loaders.layouts.wide import series_columns
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.selection import rows_where, where_columns
from fitting.loaders.tables.table import RawTable, label_columns
from fitting.loaders.text import headings
from fitting.loaders.text.numbers import NOT_OBSERVED
from fitting.loaders.text.series import NEGATIONS, Query
from fitting.loaders.text.words import vocabulary, words
from fitting.messages import Message

YES = {"yes", "y", "true", "x", "1", "1.0", "1,0", "+", "++", "+++", "pos", "positive", "present"}
YES |= {"✓", "✔", "√", "oui", "si", "sí", "sim", "ja"}
NO = {"no", "n", "false", "0", "0.0", "0,0", "neg", "negative", "absent", "none", "nil", "non"}
NO |= {"não", "nein", "not tested", "not done"} | NOT_OBSERVED
DOUBTS = vocabulary("suspected possible query probable maybe ruled excluded")
SEVERAL = vocabulary("both mixed multiple all")
SEPARATORS = re.compile(r"(?i)[,;+&|]|\b(?:and|but)\b")
MOST_COMPARED = 2000  # distinct texts that are searched for a mistyped name
MOST_IDLE = 0.3  # of the rows; with more, a series may go by a name that the study does not know


def named_in_rows(table: RawTable, query: Query, findings: Findings) -> dict[str, np.ndarray]:
    """For each series that the file knows, a mask of the rows that name it."""
    picked = {
        name: rows_where(table, series.picking.where, series, private=True)
        for name, series in query.wanted.items()
        if series.picking.where
    }
    stated = [c for s in query.wanted.values() for c in where_columns(table, s.picking.where, s)]
    named = {}
    for name in query.picked:
        own = query.only(query.wanted[name])
        rest = table.without(where_columns(table, query.settings.where) + stated)
        ticked = [column for column in series_columns(rest, own) if _is_ticked(column, name)]
        if not (ticked or label_columns(rest, own)):
            if name not in picked:
                _report_all_counted(rest, own, findings)
            named[name] = np.ones(len(table.rows), dtype=bool)
    if others := [series for name, series in query.wanted.items() if name not in named]:
        named |= _named(table, query.only(*others), findings)
    return {
        name: mask & picked.get(name, True)
        for name, mask in named.items()
        if name not in picked or picked[name].any()
    }


def _is_ticked(column: Column, name: str) -> bool:
    """For a series called `cases`, a column "Case" or "Case type" need not be of yes and no."""
    if not set(words(name)) <= headings.FILLERS:
        return True
    is_counted = column.numeric and len(column.distinct) < len(column.cells)
    return is_counted or column.mostly(lambda text: text.casefold() in YES | NO)


def _report_all_counted(table: RawTable, query: Query, findings: Findings) -> None:
    """Where a column of diagnoses names other things, the series may go by another name."""
    [name] = query.wanted
    for column in table.columns:
        if column.role is headings.Role.SERIES and len(column.distinct) > 1 and not column.splits:
            findings.warn(Message("all_diagnoses_counted", series=name, column=column.name), GRAVE)
    findings.note(Message("all_counted", series=name))


def _named(table: RawTable, query: Query, findings: Findings) -> dict[str, np.ndarray]:
    if not query.settings.series_column and (ticked := series_columns(table, query)):
        return _ticked(table, ticked, query, findings)
    columns = label_columns(table, query)
    stems = {re.sub(r"(?i)\d|first|second|third|other|\W", "", c.title.lower()) for c in columns}
    if len(stems) != 1 or query.settings.series_column:  # "Allergen 1" and "Allergen 2" go together
        columns = list(filter(None, [series_column(table, query)]))
    named = {name: np.zeros(len(table.rows), dtype=bool) for name in query.wanted}
    for column in columns:
        said = {text: _series_in(text, query) for text in column.distinct}
        for name in named:
            named[name] |= column.where({t for t in said if name in said[t]}.__contains__)
        _report_unclear(table, column, said, query, findings)
    is_idle = ~np.any(list(named.values()), axis=0) & ~table.lone & ~foot_totals(table)
    if idle := int(is_idle.sum()):
        report = findings.warn if idle > MOST_IDLE * len(table.rows) else findings.note
        report(Message("rows_for_none", count=idle))
    return {name: mask for name, mask in named.items() if mask.any()}


def _report_unclear(
    table: RawTable, column: Column, said: dict[str, set[str]], query: Query, findings: Findings
) -> None:
    """`said` has the series that each text of the column names."""

    def rows_with(texts: set[str]) -> list[int]:
        return table.rows[column.where(texts.__contains__) & ~table.lone].tolist() if texts else []

    if rows := rows_with({text for text in said if not said[text] and _means_several(text)}):
        findings.fault(Message("diagnosis_several", rows=rows, column=column.name))
    if rows := rows_with({text for text in said if said[text] and _is_doubtful(text)}):
        findings.fault(Message("diagnosis_doubtful", rows=rows, column=column.name))
    if rows := rows_with(set(filter(query.resembles, list(said)[:MOST_COMPARED]))):
        findings.warn(Message("diagnosis_mistyped", rows=rows, column=column.name))


def _means_several(text: str) -> bool:
    return len(said := words(text)) in (1, 2) and said[0] in SEVERAL


def _series_in(text: str, query: Query) -> set[str]:
    if () in query.named(text).values():
        return set(query.named(text))
    return {name for piece in SEPARATORS.split(text) for name in query.named(piece)}


def _is_doubtful(text: str) -> bool:
    pieces = [words(piece) for piece in SEPARATORS.split(text)]
    trailing = any(set(piece[1:]) & (NEGATIONS | {"no"}) or piece == ("no",) for piece in pieces)
    return trailing or "?" in text or bool(DOUBTS.intersection(words(text)))


def _ticked(
    table: RawTable, columns: list[Column], query: Query, findings: Findings
) -> dict[str, np.ndarray]:
    meanings = query.assign([column.title for column in columns], findings)
    named: dict[str, np.ndarray] = {}
    for column in (column for column in columns if column.title in meanings):
        name = meanings[column.title].series
        yes = {t for t in column.distinct if t.casefold() in YES or name in query.named(t)}
        unclear = {t for t in column.distinct if t not in yes and t.casefold() not in NO}
        rows = table.rows[column.where(unclear.__contains__) & ~table.lone & ~foot_totals(table)]
        if len(rows):
            findings.fault(Message("tick_unclear", rows=rows, column=column.name))
        named[name] = named.get(name, False) | column.where(yes.__contains__)
    return named


def foot_totals(table: RawTable) -> np.ndarray:
    """Rows of totals, which stand at the foot."""
    foot = [any(map(headings.is_total, row[:3])) for row in table.grid.cells[table.rows[-5:]]]
    return np.concatenate([np.zeros(len(table.rows) - len(foot), dtype=bool), foot]).astype(bool)
