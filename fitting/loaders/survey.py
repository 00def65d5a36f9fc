"""What a file offers to choose from, whether or not a study can read it yet."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from fitting.errors import InputError
from fitting.loaders.findings import Findings
from fitting.loaders.reading import content_of, grids_of
from fitting.loaders.registers.recognition import is_about_a_person, is_register
from fitting.loaders.request import DataSettings, Picking, Upload, Wanted
from fitting.loaders.tables.search import choose_table
from fitting.loaders.tables.table import RawTable
from fitting.loaders.tables.time_columns import row_times
from fitting.loaders.text.headings import Role
from fitting.loaders.text.series import Query

MAX_COLUMNS, MAX_VALUES = 100, 400
MIN_PATIENTS = 5  # who must share a value for it to be shown


@dataclass(frozen=True)
class Survey:
    sheets: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    numeric: list[str] = field(default_factory=list)  # the headings of columns of numbers
    labels: dict[str, list[str]] = field(default_factory=dict)  # the values of each other column
    private: bool = False  # whether its rows may be patients
    across: bool = False  # whether its periods run across the top


def survey(file: Upload, wanted: Sequence[Wanted], settings: DataSettings) -> Survey:
    """As much as can be made out. Reading the file tells what is wrong with it."""
    try:
        grids = grids_of(content_of(file.content, settings.encoding, Findings()), None, Findings())
    except InputError:
        return Survey()
    sheets = [grid.sheet for grid in grids if grid.sheet and grid.cells.size]
    grids = [grid for grid in grids if grid.sheet == settings.sheet] or grids
    named = Query([replace(series, picking=Picking()) for series in wanted], DataSettings())
    unnamed = named.only(*named.wanted.values())
    unnamed.picked = {series.name: [] for series in wanted}
    for query in (named, unnamed):
        with suppress(InputError):
            table = choose_table(grids, query, Findings())
            private = settings.layout == "register" or _may_list_patients(table, query)
            return _of(table, sheets, private)
    return Survey(sheets)


def _may_list_patients(table: RawTable, query: Query) -> bool:
    if table.is_private or any(map(is_about_a_person, table.columns)):
        return True
    try:
        return bool((times := row_times(table, query)) and is_register(table, times, query))
    except InputError:  # it could be either
        return not any(column.numeric and column.role is not Role.TIME for column in table.columns)


def _of(table: RawTable, sheets: list[str], private: bool) -> Survey:
    least = MIN_PATIENTS if private else 1
    columns = [c for c in table.columns if (c.title or c is table.columns[0]) and not c.when]
    del columns[MAX_COLUMNS:]
    labels, across = {}, sum(bool(column.when) for column in table.columns) > 1
    for column in columns:
        apart = column.role in (Role.PERSON, Role.REMARK, Role.SIMULATED)
        apart |= column.role is Role.TIME and not across
        apart |= is_about_a_person(column) or column.worded_times
        if not apart and (column.splits or not column.numeric):
            common = [k for k, n in Counter(column.cells[~table.lone]).items() if k and n >= least]
            labels[column.title] = common[:MAX_VALUES]
    headed = [column for column in columns if column.title]
    numeric = [c.title for c in headed if c.numeric and c.role not in (Role.TIME, Role.PERSON)]
    labels = {heading: values for heading, values in labels.items() if values}
    return Survey(sheets, [c.title for c in headed], numeric, labels, private, across)
