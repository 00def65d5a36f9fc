"""Find a stretch of a series that lies far from the course of the rest, as in a lockdown.

Each stretch is tried as a step in a regression of the logs on a smooth trend and a season.
"""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from fitting.design.definition import Design
from fitting.design.levels import middles
from fitting.design.season import harmonics_shown, waves
from fitting.study.definition import Series
from fitting.wording import quoted_list

MIN_YEARS = 2  # of data: a shorter record, such as an outbreak's, has no usual course
LONGEST = 2.0  # years
MIN_CHANGE = np.log(4 / 3)
MIN_SPARE = 4  # degrees of freedom
MAX_LENGTHS = 60  # of the stretches that are tried
STRICTNESS = 10.0  # deviance, beyond what the best of so many stretches gains by chance


def disruptions(design: Design) -> list[str]:
    """A warning for each stretch that looks like one, with the line that leaves it out."""
    found: list[tuple[float, float, list[str], float]] = []
    for series in design.series if design.calendar.unit == "year" else ():
        if stretch := _most_unusual(
            design, series, design.table[design.table["series"] == series.name]
        ):
            start, end, change = stretch
            same = [each for each in found if each[0] < end and start < each[1]]
            found = [each for each in found if each not in same]
            start, end = min([start, *(s[0] for s in same)]), max([end, *(s[1] for s in same)])
            found.append(
                (start, end, [*(name for s in same for name in s[2]), series.name], change)
            )
    warnings = []
    for start, end, names, change in found:
        first, last = _ends(start, end)
        side = "below" if change < 0 else "above"
        warnings.append(
            f"From {first} to {last}, the values of {quoted_list(names)} lie far {side} their "
            "usual course. If that was a disruption, such as a lockdown, leave it out: under "
            f'[data] in the study, write leave_out = [{{ from = "{first}", to = "{last}", '
            'why = "disruption" }]. For a bundled study, `allerfit init` writes a copy to edit.'
        )
    return warnings


def _most_unusual(
    design: Design, series: Series, rows: pd.DataFrame
) -> tuple[float, float, float] | None:
    """Its start and end, and the change in the logs."""
    years, values = rows[["start", "end"]].to_numpy(float), middles(rows)
    if np.ptp(years) < MIN_YEARS or not design.calendar.dated:
        return None
    counts = series.noise.is_count
    if not (counts or values.min() > 0):
        return None
    logs = np.log((values + 0.5 * counts) / design.exposures(series, rows))
    times, size = years.mean(axis=1), len(rows)
    degree = int(np.clip(min(np.ptp(years) / 4, size / 6), 1, 6))
    trend = np.polynomial.legendre.legvander(2 * (times - times.mean()) / np.ptp(years), degree)
    smooth = np.hstack([trend, waves(times, harmonics_shown(years))])
    if (spare := size - smooth.shape[1] - 1) < MIN_SPARE:
        return None
    basis = np.linalg.qr(smooth)[0]
    residuals = logs - basis @ (basis.T @ logs)

    # Every stretch with usual values before it, from running sums.
    most = int(np.clip(LONGEST * size / np.ptp(years) + 0.5, 1, size / 3))
    lengths = np.unique(np.geomspace(1, most, 2 * MAX_LENGTHS).round().astype(int))
    begin, length = (grid.ravel() for grid in np.meshgrid(np.arange(2, size), lengths))
    begin, stop = begin[begin + length < size], (begin + length)[begin + length < size]
    sums = np.cumsum(np.pad(np.column_stack([residuals, basis]), ((1, 0), (0, 0))), axis=0)
    within = sums[stop] - sums[begin]
    room = np.maximum(stop - begin - np.sum(within[:, 1:] ** 2, axis=1), 1e-9)
    best = np.argmax(within[:, 0] ** 2 / room)
    change, gain = within[best, 0] / room[best], within[best, 0] ** 2 / room[best]

    step = (begin[best] <= np.arange(size)) & (np.arange(size) < stop[best])
    left = residuals - change * (step - basis @ (basis.T @ step))
    squares = max(left @ left, spare * counts / (np.median(values) + 0.5), 1e-12)
    # Neighbours that wander together are worth fewer independent observations.
    memory = np.clip(left[1:] @ left[:-1] / squares, 0, 0.9)
    deviance = spare * np.log1p(gain / squares * (1 - memory) / (1 + memory))
    if counts:  # the log of a small count falls far by chance, so ask the counts themselves too
        seen = values[step].sum()
        usual = np.sum((values[step] + 0.5) * np.exp(-change - left[step]))
        deviance = min(deviance, 4 * (np.sqrt(seen) - np.sqrt(usual)) ** 2)
    if abs(change) < MIN_CHANGE or deviance < 2 * np.log(len(begin)) + STRICTNESS:
        return None
    start, end = years[begin[best], 0], years[stop[best] - 1, 1]
    return start, max(end, start + 1 / 366), change


def _ends(start: float, end: float) -> list[str]:
    """The first and last year, month or day of a stretch."""
    months = np.array([start, end]) * 12
    if np.allclose(months, months.round(), atol=1e-3, rtol=0):
        first, after = map(int, months.round())
        if first % 12 == after % 12 == 0:
            return [str(first // 12), str(after // 12 - 1)]
        return [f"{month // 12}-{month % 12 + 1:02d}" for month in (first, after - 1)]
    days = []
    for time in (start + 1e-6, end - 1e-6):
        new_year = date(int(time), 1, 1)
        length = (date(int(time) + 1, 1, 1) - new_year).days
        days.append(str(new_year + timedelta(int(time % 1 * length))))
    return days
