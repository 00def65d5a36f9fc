"""Units of time, and calendar dates as decimal years."""

import calendar
from datetime import date
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import numpy as np

TimeUnit = Literal["year", "month", "week", "day", "hour", "minute", "second", "time unit"]
UNNAMED: TimeUnit = "time unit"  # of a model that does not say, and so counts as its data do

DAYS_IN: dict[str, float] = {"year": 365.25, "month": 365.25 / 12, "week": 7.0, "day": 1.0}
DAYS_IN |= {"hour": 1 / 24, "minute": 1 / 1440, "second": 1 / 86400, UNNAMED: 1.0}
MAX_OUTPUT_TIMES = 100_000


def is_calendar_year(time: float) -> bool:
    """Whether a time in years is on the calendar, and not a count of years since some start."""
    return bool(1000 < time < 9000)


def decimal_year(day: date) -> float:
    """The instant at which `day` begins."""
    return day.year + (day.timetuple().tm_yday - 1) / (365 + calendar.isleap(day.year))


def day_number(years: "np.ndarray | float") -> "np.ndarray":
    """The inverse of `decimal_year`: the days since 1970 began, with leap days counted."""
    import numpy as np  # `--help` reads this file, and must stay quick

    whole = np.floor(years)
    first, after = (
        np.asarray(whole + shift, dtype=np.int64).astype("M8[Y]").astype("M8[D]").astype(float)
        for shift in (-1970, -1969)
    )
    days = first + (years - whole) * (after - first)
    return np.where(abs(days - np.round(days)) < 1e-9, np.round(days), days)


def year_number(days: "np.ndarray | float") -> "np.ndarray":
    """The inverse of `day_number`."""
    import numpy as np

    years = np.asarray(np.floor(days), dtype=np.int64).astype("M8[D]").astype("M8[Y]")
    first, after = ((years + shift).astype("M8[D]").astype(float) for shift in (0, 1))
    return 1970 + years.astype(float) + (days - first) / (after - first)
