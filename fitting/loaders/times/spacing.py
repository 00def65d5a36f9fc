"""The periods that the dates of a table stand for: dates a month apart stand for months."""

import math
from collections.abc import Collection
from datetime import date, timedelta
from itertools import pairwise

from fitting.loaders.text.periods import Span, between, months

MONTHS_IN = {"month": 1, "quarter": 3, "half year": 6, "year": 12}
DAYS_IN = {"day": 1, "week": 7, "fortnight": 14}
SHORTEST_MONTH = 25  # days between reports, such as the last working days of two months


def spacing(dates: Collection[date]) -> str | None:
    """A key of `MONTHS_IN` or `DAYS_IN`, or None if the dates do not tell."""
    steps = list(pairwise(sorted(dates)))
    if not steps:
        return None
    in_days = [(b - a).days for a, b in steps]
    in_months = [12 * (b.year - a.year) + b.month - a.month for a, b in steps]
    if len({day.day for day in dates}) == 1 or all(map(_ends_month, dates)):
        step = math.gcd(*in_months)
        lengths = (name for name, n in MONTHS_IN.items() if n == min(step, 12) and step % n == 0)
        return next(lengths, None)
    if math.gcd(*in_days) == min(in_days) and min(in_days) in DAYS_IN.values():
        return next(name for name, count in DAYS_IN.items() if count == min(in_days))
    four_weekly = len(steps) > 2 and set(in_days) == {28}
    if min(in_months) == 1 and min(in_days) >= SHORTEST_MONTH and not four_weekly:
        return "month"
    return None


def is_sparse(dates: Collection[date], length: str) -> bool:
    """Whether most of the dates are more than one such period from the next."""
    longest = DAYS_IN.get(length) or 31 * MONTHS_IN[length]
    gaps = [(b - a).days > longest for a, b in pairwise(sorted(dates))]
    return 2 * sum(gaps) > len(gaps)


def span_of(day: date, length: str, ending: bool) -> Span:
    """The period that `day` begins; or ends, if `ending` or if it is a month's last; or is in."""
    if length in DAYS_IN:
        first = day - timedelta(DAYS_IN[length] - 1 if ending else 0)
        return between(first, first + timedelta(DAYS_IN[length]))
    count = MONTHS_IN[length]
    if day.day == 1:
        return months(day.year, day.month, count)
    if _ends_month(day):
        return months(day.year, day.month - count + 1, count)
    return months(day.year, day.month - (day.month - 1) % count, count)


def _ends_month(day: date) -> bool:
    return (day + timedelta(1)).day == 1
