"""A run's times, periods and lengths of time, in words."""

import calendar
import math
from datetime import date, timedelta

from fitting.summary.run import Frame
from fitting.units import DAYS_IN, is_calendar_year
from fitting.wording import counted, number, period


def duration(study: Frame, length: float, bare_one: bool = False) -> str:
    """`20 years`, or `1 week` where the study counts it as a fraction of a year. With `bare_one`,
    that is just `week`, to follow "per"."""
    unit = study.time_unit
    for other in (unit, "month", "week", "day"):
        count = length * DAYS_IN[unit] / DAYS_IN[other]
        if math.isclose(count, round(count), rel_tol=1e-6) and DAYS_IN[other] <= DAYS_IN[unit]:
            return other if bare_one and round(count) == 1 else counted(round(count), other)
    return f"{number(length)} {unit}s"


def on_calendar(study: Frame, time: float) -> bool:
    """Whether `time` is a calendar year, and not a count of years since the start."""
    return study.time_unit == "year" and is_calendar_year(time)


def dates(study: Frame, start: float, end: float) -> str:
    """`2017`, `1997–1999`, `Jul 2017 to Jun 2018`, `2 Mar 2020`; off the calendar, numbers."""
    start, end = round(start, 7), round(end, 7)
    if not (on_calendar(study, start) and on_calendar(study, end)):
        return period(start, end)
    unit, first, last = calendar_ends(start, end)
    return ("–" if unit == "year" else " to ").join(dict.fromkeys([first, last]))


def calendar_ends(start: float, end: float) -> tuple[str, str, str]:
    """The longest unit that a period holds whole, and the names of the first and the last."""
    first, after = round(12 * start), round(12 * end)
    if max(abs(12 * start - first), abs(12 * end - after)) > 1e-4:
        a, b = _day(start), max(_day(start), _day(end) - timedelta(1))
        return "day", f"{a.day} {a:%b %Y}", f"{b.day} {b:%b %Y}"
    a, b = (date(m // 12, m % 12 + 1, 1) for m in (first, max(first, after - 1)))
    if first % 12 or after % 12:
        return "month", f"{a:%b %Y}", f"{b:%b %Y}"
    return "year", str(a.year), str(b.year)


def _day(time: float) -> date:
    """The day that begins nearest to a decimal year."""
    year = int(time)
    return date(year, 1, 1) + timedelta(round(time % 1 * (365 + calendar.isleap(year))))


def instant(study: Frame, time: float) -> str:
    """`2020`, or `day 34`."""
    text = dates(study, time, time)
    return text if on_calendar(study, time) else f"{study.time_unit} {text}"


def when(study: Frame, start: float, end: float) -> str:
    """`in 2037`, `on 2 Mar 2020` or `at day 34`."""
    text = dates(study, start, end)
    if not (on_calendar(study, start) and on_calendar(study, end)):
        return f"{'at' if start == end else 'in'} {study.time_unit} {text}"
    unit, first, last = calendar_ends(round(start, 7), round(end, 7))
    return f"{'on' if unit == 'day' and first == last else 'in'} {text}"
