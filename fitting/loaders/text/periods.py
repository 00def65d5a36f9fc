"""The text of one cell -> a calendar period or a date. DHIS2's codes and names are among them."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from fitting.loaders.text.numbers import FOOTNOTE
from fitting.loaders.text.words import fold
from fitting.units import decimal_year


class Span(NamedTuple):
    """The half-open period [start, end)."""

    start: float
    end: float


FIRST_YEAR, LAST_YEAR = 1900, 2100  # a bare number between these may be a calendar year
LONGEST = 80
CENTURY_PIVOT = 69  # of two-digit years, as in POSIX
MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
)
MONTHS = {
    name[:length]: number
    for names in MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for length in (3, 4, None)
    if name[:length] != "jui"
}
ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4"}
MONTHS_IN = {"q": 3, "quarter": 3, "qtr": 3, "t": 3, "h": 6, "s": 6, "half": 6, "semester": 6}
MONTHS_IN |= {"m": 1, "month": 1}
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

YEAR = r"([12]\d{3})"
MONTH = "(" + "|".join(sorted(MONTHS, key=len, reverse=True)) + r")\.?"
WEEK = r"(?:epi ?)?(?:w|wk|week) ?(\d\d?)"
TO = r" ?(?:-|\bto\b|\bthrough\b|\buntil\b) ?"
CLOCK = re.compile(r"[ t]\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$")
HARMLESS = re.compile(r"\b(provisional|preliminary|revised|final|only|of|de|the|year|cy)\b")
NUMERIC_DATE = re.compile(r"(?<!\d)(\d\d?) ?([-/.]) ?(\d\d?) ?\2 ?(\d{4}|\d\d)(?!\d)")
YEAR_PAIR = re.compile(rf"(fy ?)?{YEAR} ?([-/]) ?(\d\d|\d{{4}})")


@lru_cache(maxsize=4096)
def normalise(text: str) -> str:
    text = fold(re.sub(rf"{FOOTNOTE}|(?<=\d) \[(YR)?\d{{4}}\w*\]", "", text[: LONGEST + 1]))
    text = CLOCK.sub("", re.sub("[‐-―−]", "-", text).strip().removeprefix(".."))
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", HARMLESS.sub("", re.sub(r"[(),_\[\]]", " ", text)))
    return " ".join(ORDINALS.get(word, word) for word in text.split())


def months(year: int, first: int, count: int) -> Span:
    """`count` months from the month `first`. Equal instants come out as equal floats."""
    return Span((12 * year + first - 1) / 12, (12 * year + first - 1 + count) / 12)


def _days(first: date, count: int) -> Span:
    return Span(decimal_year(first), decimal_year(first + timedelta(count)))


def parse_period(text: str, order: str = "dmy", weeks: str | None = None) -> Span | date | None:
    """None if it is neither. `order` is that of dates such as 04/01/2015."""
    if len(text) > LONGEST:
        return None
    text = normalise(text)
    if weeks == "mmwr":  # these are the weeks from Sunday, which DHIS2 has a code for
        text = re.sub(rf"{YEAR}[-/: ]*{WEEK}\b", r"\1sunw\2", text)
        text = re.sub(rf"\b{WEEK}[-/ ]+{YEAR}$", r"\2sunw\1", text)
    try:
        return _single(text, order) or _range(text, order)
    except (ValueError, OverflowError):  # 31 February, week 54
        return None


@lru_cache(maxsize=4096)
def is_period(text: str) -> bool:
    """Whether some reading of the text is a period of our times."""
    period = parse_period(text) or parse_period(text, "mdy", "mmwr")
    if isinstance(period, Span):
        return FIRST_YEAR <= period.start <= LAST_YEAR
    if period is None:
        return bool(YEAR_PAIR.fullmatch(normalise(text)))
    return FIRST_YEAR <= period.year <= LAST_YEAR


@lru_cache(maxsize=4096)
def lacks_year(text: str) -> bool:
    """Whether it names a part of a year, such as March or Q1, but not the year."""
    worded = len(text) <= LONGEST and re.search("[a-z]", normalise(text))
    return bool(worded) and not is_period(text) and is_period(f"2020 {text}")


def _single(text: str, order: str) -> Span | date | None:
    if found := re.fullmatch(YEAR + r"(\.0)?", text):
        return months(int(found[1]), 1, 12)
    return _code(text) or _date(text, order) or _part_of_year(text)


def _code(text: str) -> Span | None:
    """Months in figures, and the identifiers of DHIS2 that do not read as words."""
    if found := re.fullmatch(YEAR + r"(?:[-/](\d\d?)|(\d\d)(?:\.0)?)", text):
        return _nth(int(found[1]), int(found[2] or found[3]), 1)
    if found := re.fullmatch(r"(\d\d?)[-/.]" + YEAR, text):
        return _nth(int(found[2]), int(found[1]), 1)
    if found := re.fullmatch(YEAR + r"(\d\d)b", text):
        return _nth(int(found[1]), int(found[2]), 2)
    if found := re.fullmatch(YEAR + r"(april|july|oct|nov)(?:([sq])(\d))?", text):
        length = MONTHS_IN.get(found[3], 12)
        # DHIS2's server names a year from November after the year in which it ends.
        year = int(found[1]) - (found[2] == "nov")
        return _nth(year, int(found[4] or 1), length, MONTHS[found[2]])
    if found := re.fullmatch(YEAR + rf"(bi|{'|'.join(WEEKDAYS)})w(\d\d?)", text):
        year, number = int(found[1]), int(found[3])
        if found[2] == "bi":
            return _days(date.fromisocalendar(year, 2 * number - 1, 1), 14)
        # Whichever day weeks start on, the first is the one that holds 4 January.
        fourth = date(year, 1, 4)
        first = fourth - timedelta((fourth.weekday() - WEEKDAYS.index(found[2])) % 7)
        start = first + timedelta(weeks=number - 1)
        return _days(start, 7) if number and (start + timedelta(3)).year == year else None
    return None


def _date(text: str, order: str) -> date | None:
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.? ", "", text)
    if found := re.fullmatch(YEAR + r"([-/.]?)(\d\d?)\2(\d\d?)", text):
        whole = found[2] or len(text) == 8
        return date(int(found[1]), int(found[3]), int(found[4])) if whole else None
    if found := NUMERIC_DATE.fullmatch(text):
        field = dict(zip(order, (found[1], found[3], found[4]), strict=True))
        return date(_year(field["y"]), int(field["m"]), int(field["d"]))
    if found := re.fullmatch(rf"(\d\d?)\.?[-/ ]?{MONTH}[-/ ]?(\d{{4}}|\d\d)", text):
        return date(_year(found[3]), MONTHS[found[2]], int(found[1]))
    if found := re.fullmatch(rf"{MONTH}[- ](\d\d?)[- ]{YEAR}", text):
        return date(int(found[3]), MONTHS[found[1]], int(found[2]))
    if found := re.fullmatch(rf"{YEAR}[- ]{MONTH}[- ](\d\d?)", text):
        return date(int(found[1]), MONTHS[found[2]], int(found[3]))
    return None


def _part_of_year(text: str) -> Span | None:
    if found := re.fullmatch(rf"{MONTH}[-/ ]?'?(\d\d)", text):  # as spreadsheets show a month
        return months(_year(found[2]), MONTHS[found[1]], 1)
    if found := re.fullmatch(rf"{YEAR}[-/: ]*(\D.*|\d .*)", text):
        year, part = int(found[1]), found[2]
    elif found := re.fullmatch(rf"(.*?)[-/ ]*(?<!\d){YEAR}", text):
        year, part = int(found[2]), found[1]
    else:
        return None
    if found := re.fullmatch(rf"{MONTH}(?:{TO}{MONTH})?", part):
        first, last = MONTHS[found[1]], MONTHS[found[2] or found[1]]
        return months(year, first, last - first + 1) if first <= last else None
    if found := re.fullmatch(rf"(?:up to|to|until|through)(?: end)? {MONTH}", part):
        return months(year, 1, MONTHS[found[1]])
    if found := re.fullmatch(rf"{MONTH} (?:qtr|quarter)", part):  # named after its last month
        return _nth(year, MONTHS[found[1]] // 3, 3) if MONTHS[found[1]] % 3 == 0 else None
    if found := re.fullmatch(r"1 ([1-9]|1[0-2]) months", part):  # "first six months"
        return months(year, 1, int(found[1]))
    if found := re.fullmatch(rf"q([1-4]){TO}q([1-4])", part):
        first, last = int(found[1]), int(found[2])
        return months(year, 3 * first - 2, 3 * (last - first + 1)) if first <= last else None
    if found := re.fullmatch(WEEK, part):
        return _days(date.fromisocalendar(year, int(found[1]), 1), 7)
    if found := re.fullmatch(r"([a-z]+) ?(\d\d?)|(\d) ?([a-z]+)", part):
        length = MONTHS_IN.get(found[1] or found[4])
        return _nth(year, int(found[2] or found[3]), length) if length else None
    return None


def _range(text: str, order: str) -> Span | None:
    """From the start of one period to the end of another."""
    text = re.sub(r"^(from |(bi-)?week \d+ (- )?(?=\d{4}-))", "", text)
    for cut in re.finditer(TO + r"|(?<=-\d\d)/(?=\d{4}-)", text):
        try:
            first, last = _single(text[: cut.start()], order), _single(text[cut.end() :], order)
        except ValueError:
            continue
        if isinstance(first, Span) and isinstance(last, Span) and first.start <= last.start:
            return Span(first.start, last.end)
        if isinstance(first, date) and isinstance(last, date) and first <= last:
            return between(first, last + timedelta(1))
    return None


def between(first: date, after: date) -> Span:
    """The days from `first` up to `after`; whole months are twelfths, as everywhere."""
    if first.day == after.day == 1:
        count = 12 * (after.year - first.year) + after.month - first.month
        return months(first.year, first.month, count)
    return _days(first, (after - first).days)


def _nth(year: int, number: int, length: int, first: int = 1) -> Span | None:
    fits = 1 <= number <= 12 // length
    return months(year, first + (number - 1) * length, length) if fits else None


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) > 2 and not re.fullmatch(YEAR, digits):
        raise ValueError(digits)
    return year if len(digits) > 2 else year + (1900 if year >= CENTURY_PIVOT else 2000)
