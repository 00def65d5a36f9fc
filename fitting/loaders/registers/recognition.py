"""Whether a row is one patient, or holds counts."""

import re

import pandas as pd

from fitting.errors import InputError
from fitting.loaders.layouts.long import value_candidates
from fitting.loaders.layouts.wide import series_columns
from fitting.loaders.registers.diagnoses import NO, YES, foot_totals
from fitting.loaders.tables.columns import Column
from fitting.loaders.tables.table import RawTable, label_columns
from fitting.loaders.tables.time_columns import RowTimes
from fitting.loaders.text import headings
from fitting.loaders.text.headings import Role
from fitting.loaders.text.series import Query
from fitting.loaders.text.words import words
from fitting.messages import Message


def is_register(table: RawTable, times: RowTimes, query: Query) -> bool:
    if query.settings.layout or query.settings.value_column:
        return query.settings.layout == "register"
    if any(c.when and c.numeric for c in table.columns):
        return False
    personal = table.is_private
    if not personal and _holds_days(times):
        # A name or a number alone may be a clinic's, but not with an age beside it.
        personal = sum(map(is_about_a_person, table.columns)) > 1
    hinted = any(is_about_a_person(column) for column in table.columns)
    if ticked := series_columns(table, query):
        rows = ~table.lone & ~foot_totals(table)
        said = {text.casefold() for column in ticked for text in pd.unique(column.cells[rows])}
        if any(column.numeric for column in ticked) and not said <= YES | NO:
            return False
        if not any(column.numeric for column in ticked):
            return personal or bool(said & YES)
        # Noughts and ones may also be the counts of a small clinic.
        dated = times.texts[times.texts != ""]
        repeated = len(pd.unique(dated)) < len(dated) and not any(c.splits for c in table.columns)
        return personal or (_holds_days(times) and (hinted or repeated))
    taken = [*times.columns, *label_columns(table, query)]
    numeric = [c for c in value_candidates(table, taken) if c.numeric or not c.sample]
    counted = [
        c for c in numeric if c.role in (Role.VALUE, Role.N) or headings.is_part(words(c.title))
    ]
    if (personal and counted) or (numeric and not counted and not personal and _holds_days(times)):
        raise InputError(Message("patients_or_counts", column=(counted or numeric)[0].name))
    worded_values = any(c.role is Role.VALUE and c not in taken for c in table.columns)
    if not personal and (numeric or (worded_values and not hinted)):
        return False
    if not (personal or _holds_days(times)):
        rows = list(zip(times.texts, *(column.cells for column in taken), strict=True))
        if len(set(rows)) == len(rows):
            raise InputError(Message("neither_patients_nor_counts"))
    return True


def _holds_days(times: RowTimes) -> bool:
    return times.columns[0].mostly(lambda text: len(re.findall(r"\d+|[a-zA-Z]{3,}", text)) >= 3)


def is_about_a_person(column: Column) -> bool:
    said = set(words(column.title))
    return said in ({"name"}, {"id"}, {"patient"}) or ("age" in said and column.numeric)
