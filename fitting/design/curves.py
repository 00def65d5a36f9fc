"""Join the points of an input by straight lines."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.design.calendar import Calendar
from fitting.errors import InputError
from fitting.messages import Message
from fitting.study.definition import Input
from fitting.units import day_number

MAX_POINTS = 100_000  # of one input; repeated to the horizon, ten times as many
REGULAR = 0.75  # of the steps must be about the usual one, for a longer step to be a gap
MIN_REGULAR = 6  # steps


class Curve(NamedTuple):
    """Straight pieces in the calendar's time. The first is flat, and holds before its start too."""

    starts: np.ndarray
    levels: np.ndarray
    slopes: np.ndarray
    end: float  # of what was measured

    def at(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and their slopes."""
        piece = np.maximum(np.searchsorted(self.starts, times, "right") - 1, 0)
        slopes = self.slopes[piece]
        return self.levels[piece] + slopes * (times - self.starts[piece]), slopes


def curve_of(given: Input, rows: pd.DataFrame, calendar: Calendar, data_end: float) -> Curve:
    """Raises `InputError` unless the `rows` cover the time from the start to `data_end`."""
    start, horizon = calendar.start, calendar.edges[-1]
    rows = rows.drop_duplicates(["start", "value"]).sort_values("start")
    times, values = rows["start"].to_numpy(float), rows["value"].to_numpy(float)
    steps, is_linear = np.diff(times), given.between == "linear"
    step = float(np.median(steps)) if len(steps) else 0.0
    # A straight line runs through the middles of periods, and so stops short of their edges.
    end = times[-1] + step / 2 if is_linear else max(rows["end"].max(), times[-1] + step)
    reach = (0.52 * step if is_linear else 0.0) + 1e-6 * (step or 1.0)

    def at(time: float) -> str:
        dated = calendar.dated and 0 < step < 1
        return str(np.datetime64(int(day_number(time)), "D")) if dated else f"{time:.7g}"

    if len(rows) > MAX_POINTS:
        raise InputError(Message("input_too_long", points=len(rows), limit=MAX_POINTS))
    if rows["censored"].any():
        raise InputError(Message("input_hidden", time=at(times[rows["censored"].argmax()])))
    if (steps == 0).any():
        raise InputError(Message("input_twice", time=at(times[steps.argmin()])))
    if times[0] > start + reach or end < data_end - reach:
        a, b, begin, stop = map(at, (times[0], times[-1], start, data_end))
        raise InputError(Message("input_too_short", first=a, last=b, start=begin, end=stop))
    needed = (times[1:] > start) & (times[:-1] < data_end)
    is_regular = len(steps) >= MIN_REGULAR and np.mean(abs(steps - step) < 0.12 * step) >= REGULAR
    if is_regular and len(gaps := np.flatnonzero((steps > 1.5 * step) & needed)):
        more = f", and {len(gaps) - 1} more" if len(gaps) > 1 else ""
        first, last = map(at, times[gaps[0] : gaps[0] + 2])
        raise InputError(Message("input_has_gap", first=first, last=last, more=more))

    if given.after == "repeat":
        year = 1 / calendar.years
        last = times > times[-1] - year + step / 2
        shifts = year * np.arange(1, np.ceil((horizon - times[-1]) / year) + 2)
        if np.ptp(times) + 1.5 * step < year:
            raise InputError('is shorter than a year, so it has no last year for after = "repeat"')
        if last.sum() * len(shifts) > 10 * MAX_POINTS:
            raise InputError(Message("input_repeats_too_long", limit=10 * MAX_POINTS))
        times = np.append(times, times[last] + shifts[:, None])
        values = np.append(values, np.tile(values[last], len(shifts)))
    slopes = np.append(np.diff(values) / np.diff(times) * is_linear, 0)
    pieces = [(min(times[0], start) - 1, values[0], 0), *zip(times, values, slopes, strict=True)]
    if not isinstance(given.after, str):
        pieces.append((end + reach * (not is_linear), given.after, 0))
    starts, levels, slopes = np.array(pieces).T
    return Curve(starts, levels, slopes, float(end))
