"""Read a study's `[population]`: the number of people at some times, for each group or for all."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from fitting.errors import InputError
from fitting.files.csv_text import unguard
from fitting.loaders import (
    DataFile,
    DataSettings,
    Observations,
    Wanted,
    load_groups,
    load_observations,
    table_csv,
    tidy_table,
)
from fitting.loaders.reading import bytes_of, name_of
from fitting.loaders.request import CONVENTIONS
from fitting.loaders.tidy import columns_for
from fitting.messages import Message
from fitting.study.definition import PeopleSource
from fitting.study.keys import CONDITION
from fitting.units import TimeUnit

SERIES = "population"
TIDY_START = b"series,start,end,value"
OF_THE_COUNTS = {"series_column": None, "value_column": None, "layout": None}  # settings
# The loaders' remedies name `[data]`, but these keys are the population's own.
OWN_KEYS = re.compile(r"\[data\](?=`| (where|sum_over|sheet|encoding|time_column)\b)")
ABSENT = ("column_absent", "series_absent")  # the codes of a file without the column
OTHER_FILES_TOO = ("summed_over", "part_empty")  # what is not said of the data file already
NEEDLESS = ("rows_to_choose", "columns_left_out")  # as notes: a population is meant to be summed

Found = dict[tuple[str, ...], Observations | InputError]  # by the labels of the matched columns


@dataclass(frozen=True, eq=False)
class Census:
    """The figures of one group, condition or study."""

    read: Observations
    matched: dict[str, str] = field(default_factory=dict)  # its label in each column of its file
    fitted: pd.DataFrame | None = None  # the figures that the fit had, if these have replaced them

    @property
    def figures(self) -> pd.DataFrame:
        return self.read.table

    def in_place_of(self, old: "Census | None") -> "Census":
        """For draws that were fitted with the `old` one. Having none is as having a steady one."""
        if old is None:
            return replace(self, fitted=self.figures.head(1))
        fitted = old.figures if old.fitted is None else old.fitted
        return replace(self, fitted=None if fitted.equals(self.figures) else fitted)


@dataclass(frozen=True)
class Censuses:
    """All that a file holds. It has some of the columns that tell groups apart, or none."""

    file: str
    columns: tuple[str, ...]
    found: Found

    def of(self, labels: Mapping[str, str], unit: TimeUnit | None = None) -> Census:
        """Of the group with these labels, whose data count `unit`. Raises `InputError`."""
        matched = {column: labels[column] for column in self.columns}
        read = self.found.get(_plain(tuple(matched.values())))
        if read is None:
            raise InputError(Message("people_lack_group", file=self.file, labels=matched.values()))
        if isinstance(read, InputError):
            raise _reworded(read)
        if unit and read.unit != unit:
            unlike = Message("people_in_other_unit", file=self.file, unit=read.unit, data_unit=unit)
            raise InputError(unlike)
        table = read.table
        if len(bad := table[(table["value"] <= 0) | table["censored"]]):
            raise InputError(Message("people_not_positive", file=self.file, times=_times(bad)))
        if len(twice := table[table.duplicated(["start", "end"])]):
            raise InputError(Message("people_twice", file=self.file, times=_times(twice)))
        return Census(read, matched)


def read_censuses(
    given: PeopleSource, sources: Sequence[DataFile], settings: DataSettings
) -> Censuses:
    """`sources` and `settings` are those of the data. Raises `InputError` for a faulty file."""
    file = given.file
    beside = file is None or any(_same(file, each) for each in sources)
    files = list(sources) if beside or file is None else [file]
    kept = {key: getattr(settings, key) for key in (*CONVENTIONS, "group")}
    if beside:
        kept = dict(settings) | OF_THE_COUNTS
    own = given.reading | {
        "columns": {SERIES: given.column},
        "where": kept.get("where", {}) | given.where,
        "allow_gaps": True,
        "simulated": beside and settings.simulated,
    }
    chosen = settings.model_copy(update=dict(DataSettings()) | kept | own)
    if len(files) > 1:  # a survey may come with the counts, and have no such column
        files = [each for each in files if _has_column(each, chosen)] or files[-1:]
    try:
        return _read(files, chosen, settings.group_columns, beside)
    except InputError as error:
        if _has_code(error, *ABSENT):
            absent = Message("people_column_absent", file=name_of(files[-1]), column=given.column)
            raise InputError(absent) from None
        if not (given.replaced and _has_code(error, "no_such_column", "no_such_value")):
            raise _reworded(error) from None
        return _without_where(files, chosen, settings.group_columns, error)


def _has_column(file: DataFile, settings: DataSettings) -> bool:
    try:
        _read([file], settings, settings.group_columns, True)
    except InputError as error:
        return not _has_code(error, *ABSENT)
    return True


def _without_where(
    files: list[DataFile], settings: DataSettings, columns: tuple[str, ...], error: InputError
) -> Censuses:
    """A file that replaces the study's own may hold one variant, and so need no `where`."""
    try:
        read = _read(files, settings.model_copy(update={"where": {}}), columns, False)
    except InputError:
        raise _reworded(error) from None
    unused = Message("people_not_picked", file=read.file, headings=list(settings.where))
    found: Found = {
        labels: error if isinstance(x, InputError) else replace(x, warnings=(unused, *x.warnings))
        for labels, x in read.found.items()
    }
    return replace(read, found=found)


def _read(
    files: list[DataFile], settings: DataSettings, columns: tuple[str, ...], beside: bool
) -> Censuses:
    """Apart by as many of the `columns` as the file has."""
    name = ", ".join(map(name_of, files))
    if len(files) == 1 and (heading := _tidy_heading(files[0])):  # it is picked already
        written = dict(zip(columns, columns_for(columns), strict=True))
        held = {column: text for column, text in written.items() if text in heading}
        if len(columns) == 1 and CONDITION in heading:
            held = {columns[0]: CONDITION}
        plain = DataSettings(time_unit=settings.time_unit, allow_gaps=True)
        return Censuses(name, tuple(held), _load(files, plain, tuple(held.values()), beside))
    for count in range(len(columns), 0, -1):
        for some in reversed(list(combinations(columns, count))):
            try:
                return Censuses(name, some, _load(files, settings, some, beside))
            except InputError as error:
                if not _lacks(error, some):
                    raise
    return Censuses(name, (), _load(files, settings, (), beside))


def _load(
    files: list[DataFile], settings: DataSettings, columns: tuple[str, ...], beside: bool
) -> Found:
    """As figures for periods if the times can be read so, and else as figures for instants."""
    settings = settings.model_copy(update={"group": list(columns) or None})
    wanted = Wanted(SERIES, over="mean", values="people", repeated=beside)

    def load(series: Wanted) -> Found:
        if not columns:
            return {(): _told(load_observations(files, [series], settings), beside)}
        return {
            _plain(name.labels): each if isinstance(each, InputError) else _told(each, beside)
            for name, each in load_groups(files, [series], settings).items()
        }

    try:
        periods = load(wanted)
    except InputError as error:
        if _lacks(error, columns):
            raise
        return load(replace(wanted, over="point"))
    if all(isinstance(x, Observations) and not _begins_mid_year(x) for x in periods.values()):
        return periods
    instants = load(replace(wanted, over="point"))
    return {labels: _better(each, instants.get(labels, each)) for labels, each in periods.items()}


def _begins_mid_year(read: Observations) -> bool:
    start, end = read.table["start"], read.table["end"]
    return bool((np.isclose(end - start, 1) & (start % 1 > 0)).any())


def _better(
    periods: Observations | InputError, instants: Observations | InputError
) -> Observations | InputError:
    """A plain 2020.5 is an instant, and not the year that begins then."""
    if isinstance(periods, InputError) or isinstance(instants, InputError):
        return instants if isinstance(periods, InputError) else periods
    is_plain = _begins_mid_year(periods) and periods.table["start"].equals(instants.table["start"])
    return instants if is_plain else periods


def _told(read: Observations, beside: bool) -> Observations:
    """Without the remarks that say nothing new, as most about the data file do."""

    def kept(remarks: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(
            _in_own_keys(remark)
            for remark in map(Message.of, remarks)
            if (remark.code in OTHER_FILES_TOO if beside else remark.code not in NEEDLESS)
        )

    return replace(read, notes=kept(read.notes), warnings=kept(read.warnings))


def _tidy_heading(file: DataFile) -> list[str] | None:
    if isinstance(file, pd.DataFrame):
        return None
    try:
        line = bytes_of(file).partition(b"\n")[0]
    except InputError:
        return None  # the loaders will say why, with the file's name
    if not line.startswith(TIDY_START):
        return None
    return list(map(unguard, next(csv.reader([line.decode(errors="replace")]))))


def _same(file: DataFile, other: DataFile) -> bool:
    if isinstance(file, Path) and isinstance(other, Path):
        return file.resolve() == other.resolve()
    return file is other


def _times(rows: pd.DataFrame) -> list[str]:
    return [f"{time:.6g}" for time in rows["start"]]


def _plain(labels: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(label.casefold() for label in labels)


def _has_code(error: InputError, *codes: str) -> bool:
    return any(fault.code in codes for fault in error.faults)


def _lacks(error: InputError, columns: tuple[str, ...]) -> bool:
    absent = (fault for fault in error.faults if fault.code == "no_such_column")
    return any(fault.arguments["heading"] in columns for fault in absent)


def _in_own_keys(message: Message) -> Message:
    return Message("about_people", text=OWN_KEYS.sub("[population]", message))


def _reworded(error: InputError) -> InputError:
    return InputError(*map(_in_own_keys, error.faults))


def census_csv(censuses: Sequence[Census], names: Mapping[str, str], fitted: bool = False) -> str:
    """As one tidy table, in which each figure is given once. `names` has the heading to write for
    each column that they were matched by; a column that it lacks is not written."""
    tables = {}
    for census in censuses:
        labels = {names[k]: label for k, label in census.matched.items() if k in names}
        figures = census.fitted if fitted and census.fitted is not None else census.figures
        text = tidy_table(replace(census.read, table=figures, simulated=False), exact=True)
        unit = {"time_unit": "year"} if census.read.unit == "year" else {}
        tables[_plain(tuple(labels.values()))] = text.assign(**unit, **labels)
    return table_csv(pd.concat(tables.values()))
