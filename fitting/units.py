"""Units of time, and calendar dates as decimal years."""

import calendar
from datetime import date
from typing import Literal

TimeUnit = Literal["year", "month", "week", "day"]

DAYS_IN: dict[str, float] = {"year": 365.25, "month": 365.25 / 12, "week": 7.0, "day": 1.0}
MAX_OUTPUT_TIMES = 100_000


def decimal_year(day: date) -> float:
    """The instant at which `day` begins."""
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))
