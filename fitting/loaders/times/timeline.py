"""A column of times, read together: one cell often tells how to read the others."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from fitting.errors import InputError
from fitting.loaders.findings import Findings
from fitting.loaders.grids.grid import Grid
from fitting.loaders.request import DataSettings
from fitting.loaders.text import periods
from fitting.loaders.text.headings import time_kind
from fitting.loaders.text.numbers import decimal_mark, is_number, read_number
from fitting.loaders.text.periods import FIRST_YEAR, LAST_YEAR, Span, months, parse_period
from fitting.loaders.text.words import words
from fitting.loaders.times.spacing import spacing
from fitting.messages import Message
from fitting.units import TimeUnit

Time = Span | date | float  # a float is a plain number
SERIAL_ZERO = date(1899, 12, 30)  # of a spreadsheet's day numbers
SERIAL_ZERO_1904 = date(1904, 1, 1)
BARE_WEEK = re.compile(r"^((?:19|20)\d\d)[-/_]?(\d\d?)$")  # under "Week", 2017-03 is not March
NUMBERED_WEEK = re.compile(rf"(?<![a-z]){periods.WEEK}", re.IGNORECASE)
MONTH_CODE = re.compile(rf"{periods.YEAR}{periods.MONTH}")
FINANCIAL = ("feb", "april", "july", "aug", "sep", "oct", "nov")  # DHIS2's years begin in these
SERIALS = (18_264, 73_051)  # 1950 to 2100
LATEST = 1e15  # beyond it, a float cannot tell a time from the next
OTHER_UNITS = {"hour", "hr", "h", "minute", "min", "second", "sec"}


@dataclass(frozen=True)
class ParsedTimes:
    times: dict[str, Time]  # by text; what cannot be read is left out
    unit: TimeUnit
    swapped: dict[str, Time]  # the dates that differ if month and day are the other way round
    heading: str

    @cached_property
    def spacing(self) -> str | None:
        """That of all the file's dates, for a group with too few to tell."""
        return spacing({time for time in self.times.values() if isinstance(time, date)})

    def order_fault(self) -> Message:
        return Message("which_date_order", date=next(iter(self.swapped)))


def read_timeline(
    texts: Collection[str], heading: str, grid: Grid, settings: DataSettings, findings: Findings
) -> ParsedTimes:
    numbers = _numbers([text for text in texts if is_number(text)], grid.separator, settings)
    is_weekly = time_kind(heading) == "week"
    if is_weekly and all(re.fullmatch(r"(19|20)\d{4}", t) for t in numbers):
        numbers = {}  # 201703 is the third week here, and not March
    worded = [text for text in texts if text not in numbers]
    spelt = {t: BARE_WEEK.sub(r"\1W\2", t) if is_weekly else t for t in worded}
    times, swapped = _in_best_order(spelt, settings)
    times |= _year_pairs([t for t in worded if spelt[t] == t], settings, findings)
    if any(NUMBERED_WEEK.search(spelt[text]) for text in times):
        findings.used.add("weeks")
    times |= _month_codes(worded, times, findings)
    if odd := [t for t in worded if t not in times and parse_period(spelt[t], weeks="mmwr")]:
        raise InputError(Message("no_week_53", week=odd[0]))
    if not numbers:
        return ParsedTimes(times, "year", swapped, heading)

    kind, unit = time_kind(heading), settings.time_unit or "year"
    years = {text: n for text, n in numbers.items() if FIRST_YEAR <= n <= LAST_YEAR}
    if times or kind == "date" or (kind != "time" and not (kind == unit == "day")):
        coded = {
            text: time for text, n in numbers.items() if (time := _coded(n, kind, times, grid))
        }
        if times or 2 * len(coded) >= len(numbers):
            return ParsedTimes(times | coded | years, "year", swapped, heading)
    if kind in ("year", "date") and years:
        return ParsedTimes(dict(numbers), "year", swapped, heading)
    if kind not in ("", "time", "period", "start", "end", unit):
        if kind in ("year", "month", "week", "day"):
            raise InputError(Message("plain_numbers_of", heading=heading, unit=unit, kind=kind))
        raise InputError(Message("plain_numbers", heading=heading, unit=unit))
    if OTHER_UNITS.intersection(words(heading)) and settings.time_unit is None:
        raise InputError(Message("not_in_years", heading=heading))
    return ParsedTimes(dict(numbers), unit, swapped, heading)


def _numbers(texts: list[str], separator: str, settings: DataSettings) -> dict[str, float]:
    if all(re.fullmatch(r"(0[1-9]|1[0-2])\.(19|20)\d\d", text) for text in texts):
        return {}  # months, as in 03.2017
    # A spreadsheet that groups thousands does it to the years too.
    if all(re.fullmatch(r"(1[,.]9|2[,.]0)\d\d", text) for text in texts):
        grouped = len(texts) > 2 and (settings.time_unit or "year") == "year"
        if grouped and not settings.decimal:
            return {text: float(text[0] + text[2:]) for text in texts}
    mark = settings.decimal or decimal_mark(texts, separator, counts=False)
    numbers = {}
    for text in texts:
        try:
            number = read_number(text, mark)
        except InputError as cause:
            raise InputError(cause.faults[0].within("at_time", text=text)) from None
        if abs(number.value) < LATEST and not (number.below or number.percent or number.interval):
            numbers[text] = number.value
    return numbers


def _coded(number: float, kind: str, among: dict[str, Time], grid: Grid) -> Time | None:
    """201701, 20170315, or a spreadsheet's number for a day."""
    dated = kind in ("date", "month", "quarter", "period", "start", "end") or among
    if dated and SERIALS[0] <= number <= SERIALS[1]:
        return (SERIAL_ZERO_1904 if grid.from_1904 else SERIAL_ZERO) + timedelta(math.floor(number))
    text = f"{number:.0f}"
    is_code = number.is_integer() and len(text) in (6, 8) and periods.is_period(text)
    return parse_period(text) if is_code else None


def _in_best_order(
    texts: dict[str, str], settings: DataSettings
) -> tuple[dict[str, Time], dict[str, Time]]:
    """`texts` has each time with its spelling for the parser."""

    def read(some: Collection[str], order: str) -> dict[str, Time]:
        return {t: time for t in some if (time := parse_period(texts[t], order, settings.weeks))}

    times = read(texts, settings.date_order or "dmy")
    if settings.date_order:
        return times, {}
    numeric = [text for text in texts if periods.NUMERIC_DATE.search(text)]
    if short := [text for text in numeric if re.fullmatch(r"\d\d-\d\d-\d\d", text)]:
        raise InputError(Message("which_year_place", date=short[0]))
    day_first = {text: times.pop(text) for text in numeric if text in times}
    month_first = read(numeric, "mdy")
    only_day, only_month = day_first.keys() - month_first, month_first.keys() - day_first
    if only_day and only_month:
        fault = Message("mixed_date_orders", day_first=min(only_day), month_first=min(only_month))
        raise InputError(fault)
    if only_day or only_month:
        return times | (day_first if only_day else month_first), {}
    return times | day_first, {t: time for t, time in month_first.items() if time != day_first[t]}


def _month_codes(texts: list[str], times: dict[str, Time], findings: Findings) -> dict[str, Span]:
    """2017Sep is a month among months, and DHIS2's financial year among its like."""
    codes = {t: found for t in texts if (found := MONTH_CODE.fullmatch(periods.normalise(t)))}
    names = {found[2] for found in codes.values()}
    others = (time for text, time in times.items() if text not in codes)
    among_months = any(isinstance(t, Span) and t.end - t.start < 0.1 for t in others)
    if len(names) > 1 or among_months or not names <= set(FINANCIAL):
        return {text: months(int(f[1]), periods.MONTHS[f[2]], 1) for text, f in codes.items()}
    if november := [t for t in texts if re.fullmatch(r"(?i)\d{4}nov([qs]\d)?", t)]:
        findings.note(Message("dhis2_november", period=november[0]))
    if len(codes) < 2:
        return {}
    findings.note(Message("dhis2_financial_years", periods=list(codes)))
    return {
        text: months(int(f[1]) - (f[2] == "nov"), periods.MONTHS[f[2]], 12)
        for text, f in codes.items()
    }


def _year_pairs(texts: list[str], settings: DataSettings, findings: Findings) -> dict[str, Span]:
    """2010-11 may be a month, two years or one financial year."""
    pairs = {}
    for text in texts:
        if found := periods.YEAR_PAIR.fullmatch(periods.normalise(text)):
            first, last = int(found[2]), int(found[4])
            if len(found[4]) == 2:
                last = first + (last - first) % 100
            pairs[text] = (first, last, found)
            findings.used |= {"year_starts", "date_span"}
    short = [(first, last) for first, last, found in pairs.values() if len(found[4]) == 2]
    lengths = {last - first for first, last in short}
    if len(dict(short)) < len(set(short)) or lengths - set(range(1, 12)):  # they are months
        pairs = {text: pair for text, pair in pairs.items() if len(pair[2][4]) == 4}
    spans = {}
    for text, (first, last, found) in pairs.items():
        is_short = len(found[4]) == 2
        if last == first + 1 and settings.year_starts:
            spans[text] = months(first, settings.year_starts, 12)
        elif last == first + 1 and (is_short or found[1] or found[3] == "/"):
            if settings.date_span != "month":
                raise InputError(Message("which_year_start", period=text))
        elif is_short and all(end % 100 in range(1, 13) for _, end in short):
            if settings.date_span != "month":
                raise InputError(Message("month_or_years", period=text, first=first, last=last))
        elif last > first:
            spans[text] = months(first, 1, 12 * (last - first + 1))
    return spans
