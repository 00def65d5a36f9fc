"""Which columns say when a row was observed."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from fitting.errors import InputError
from fitting.loaders.tables.columns import SAMPLE_SIZE, Column
from fitting.loaders.tables.table import RawTable
from fitting.loaders.text.headings import Role, time_kind
from fitting.loaders.text.numbers import is_number
from fitting.loaders.text.periods import MONTHS, Span, between, is_period, lacks_year, parse_period
from fitting.loaders.text.series import Query
from fitting.loaders.text.words import fold, vocabulary, words
from fitting.messages import Message
from fitting.wording import quoted

FINEST_FIRST = ("week", "month", "quarter", "half")
OF_PAPERWORK = vocabulary(
    "reported submitted compiled received checked entry extracted modified update"
)
SLACK = 3 / 365  # a month's twelfth and its days differ by less


@dataclass(frozen=True)
class RowTimes:
    columns: list[Column]
    texts: np.ndarray  # (rows of the table,)
    heading: str
    ends: np.ndarray | None = None  # where a second column gives the end of each period

    @property
    def name(self) -> str:
        return quoted(column.title for column in self.columns)


def time_like(table: RawTable, query: Query) -> list[Column]:
    """The columns that are headed as times; and others that hold them."""
    free = [c for c in table.columns if not c.when and () not in query.named(c.title).values()]
    headed = [c for c in free if c.role is Role.TIME and (c.numeric or c.worded_times)]
    dated = any(column.mostly(is_period) for column in headed)
    return headed + [
        column
        for column in free
        if column.role in (Role.UNKNOWN, Role.SERIAL, Role.SERIES)
        and not query.named(column.title)
        and not column.mostly(query.wanted.__contains__)  # series named Q1 and Q2
        and (column.mostly(lacks_year) or column.mostly(is_period) and not dated)
        and not (
            column.numeric
            and any(not c.numeric or c.index < column.index for c in headed)
            and not any(c.mostly(lacks_year) for c in headed)
        )
    ]


def row_times(table: RawTable, query: Query) -> RowTimes | None:
    """None if the rows have no time, as when the periods are across the top."""
    settings = query.settings
    valued = table.headed(settings.value_column) if settings.value_column else []
    columns = [column for column in time_like(table, query) if column not in valued]
    if settings.time_column:
        chosen = table.column(settings.time_column, "time_column")
        years = [c for c in columns if time_kind(c.title) == "year" and c is not chosen]
        columns = [chosen, *years[:1]] if _is_partial(chosen) else [chosen]
    columns = [c for c in columns if not OF_PAPERWORK.intersection(words(c.title))] or columns
    kinds = {time_kind(c.lines[-1] if c.lines else ""): c for c in reversed(columns)}
    if "start" in kinds and "end" in kinds:
        start, end = kinds["start"], kinds["end"]
        return RowTimes([start, end], start.cells, start.title, end.cells)
    whole = [c for c in columns if c.mostly(is_period) or time_kind(c.title) == "date"]
    partial = [c for c in columns if c not in whole and _is_partial(c)]
    options = [RowTimes([column], column.cells, column.title) for column in whole]
    years = [c for c in whole if c.numeric and time_kind(c.title) in ("year", "", "period")]
    if partial and (years or any(column.when for column in table.columns)):
        options.insert(0, _joined(years[:1], partial, kinds.get("day")))
    options = options or [RowTimes([column], column.cells, column.title) for column in columns]
    if not options:
        return None
    if not whole and not settings.time_column and time_kind(options[0].heading) == "year":
        _check_heading(table, options[0])
    best = max(options, key=lambda option: (len(pd.unique(option.texts)), _is_code(option)))
    for other in options:
        if other is not best and not _agree(best.texts, other.texts, settings.weeks):
            raise InputError(Message("which_time_column", one=best.name, other=other.name))
    return best


def _check_heading(table: RawTable, times: RowTimes) -> None:
    """Numbers in no order under "Year", with years beside them: the headings have slipped."""
    numbers = [int(text) for text in times.texts[:SAMPLE_SIZE] if re.fullmatch(r"\d{1,9}", text)]
    if numbers != sorted(numbers) and any(column.mostly(is_period) for column in table.columns):
        raise InputError(Message("headings_slipped", column=times.name))


def _is_code(option: RowTimes) -> tuple[bool, bool]:
    """DHIS2's identifiers do not vary with the language, and a period says more than a date."""
    return "id" in fold(option.heading)[-2:], time_kind(option.heading) != "date"


def is_duration(column: Column) -> bool:
    """Whether it says for how long, as "Months reported" does, and not when."""
    return column.numeric and bool(re.search(r"(?i)\b(months|weeks|quarters)\b", column.title))


def _check_years(years: Column, part: Column) -> None:
    """Under a year written once, a January that follows December may be the next year's."""
    if not years.copied.any():
        return
    seen = set()
    numbers = [MONTHS.get(fold(text)) or text.lstrip("0") for text in part.cells]
    for i, month in enumerate(map(str, numbers)):
        year = years.cells[i]
        if month == "1" and years.copied[i] and str(numbers[i - 1]) == "12" and year not in seen:
            raise InputError(Message("months_wrap_down", year=year))
        if month == "1":
            seen.add(year)


def _is_partial(column: Column) -> bool:
    numbered = time_kind(column.title) in FINEST_FIRST and column.numeric
    numbered = numbered and not is_duration(column)
    return (numbered and not column.mostly(is_period)) or column.mostly(lacks_year)


def _joined(years: list[Column], partial: list[Column], day: Column | None) -> RowTimes:
    """A year and a month, quarter or week in two columns, or with a day in three, as one text."""
    order = {kind: rank for rank, kind in enumerate(FINEST_FIRST)}
    part = min(partial, key=lambda column: order.get(time_kind(column.title), 1))
    kind = time_kind(part.title)
    columns = [*years, part, *([day] if day and day.numeric and kind == "month" else [])]

    if years:
        _check_years(years[0], part)

    def join(cells: tuple[str, ...]) -> str:
        texts = [re.sub(r"[.,]0+$", "", cell) for cell in cells]
        if len(texts) == 3 and all(texts):
            return f"{texts[0]}-{MONTHS.get(fold(texts[1]), texts[1])}-{texts[2]}"
        if texts[len(years)].isdigit():
            texts[len(years)] = f"{kind} {texts[len(years)]}"
        elif kind == "quarter" and fold(texts[-1]) in MONTHS:
            texts.append(kind)
        return " ".join(filter(None, texts))

    codes, distinct = pd.MultiIndex.from_arrays([c.cells for c in columns]).factorize()
    return RowTimes(columns, np.array(list(map(join, distinct)), dtype=object)[codes], "period")


def _agree(first: np.ndarray, second: np.ndarray, weeks: str | None) -> bool:
    """Whether two columns tell the same times, the one perhaps more finely than the other."""
    step = max(1, len(first) // (10 * SAMPLE_SIZE))
    for a, b in zip(first[::step], second[::step], strict=True):
        ours, theirs = _spans(a, weeks), _spans(b, weeks)
        if ours and theirs:
            if not any(_meet(x, y) for x in ours for y in theirs):
                return False
        elif a != b and is_number(a) and is_number(b):
            return False
    return True


def _meet(a: Span, b: Span) -> bool:
    alike = 0.5 < (a.end - a.start) / (b.end - b.start) < 2
    slack = -1e-9 if alike else SLACK
    return a.start < b.end + slack and b.start < a.end + slack


def _spans(text: str, weeks: str | None) -> list[Span]:
    times = filter(None, (parse_period(text, order, weeks) for order in ("dmy", "mdy")))
    return [
        between(time, time + timedelta(1)) if isinstance(time, date) else time
        for time in times
        if is_period(text)
    ]
