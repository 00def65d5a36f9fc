"""Patients, counted by day, week, month, quarter or calendar year."""

import math
from datetime import date, timedelta

import numpy as np
import pandas as pd

from fitting.errors import InputError
from fitting.loaders.entries.entry import RawValue
from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.request import DataSettings
from fitting.loaders.text.periods import Span
from fitting.loaders.times.spacing import span_of
from fitting.loaders.times.timeline import ParsedTimes, Time
from fitting.messages import Message

FREQUENCIES = {"day": "D", "week": "W-SUN", "month": "M", "quarter": "Q", "year": "Y"}  # of pandas
LONGEST_LULL = 1.0  # in years; with no patient for so long, the list was probably not kept


def count_by_period(
    rows: pd.DataFrame,
    named: dict[str, np.ndarray],
    timeline: ParsedTimes,
    settings: DataSettings,
    findings: Findings,
) -> dict[str, list[RawValue]]:
    """`rows` has each patient's group, text of the date and row. A period with no rows counts 0."""
    length = settings.date_span or "year"
    frequency = "W-SAT" if length == "week" and settings.weeks == "mmwr" else FREQUENCIES[length]

    def span(period: pd.Period) -> Span:
        first = period.asfreq("D", "start")
        return span_of(date(first.year, first.month, first.day), length, ending=False)

    def ordinal(time: Time) -> int:
        if isinstance(time, date):
            return int(pd.Period(time, frequency).ordinal)
        start, end = time if isinstance(time, Span) else (time, time + 1)
        year, share = divmod((start + end) / 2, 1)
        period = pd.Period(date(int(year), 1, 1) + timedelta(int(365.25 * share)), frequency)
        if not (span(period).start <= start and end <= span(period).end):
            raise InputError(Message("register_too_coarse", length=length))
        return int(period.ordinal)

    periods = {text: ordinal(timeline.times[text]) for text in pd.unique(rows["text"])}
    if any(periods[t] != ordinal(time) for t, time in timeline.swapped.items() if t in periods):
        raise InputError(timeline.order_fault())
    keys = [rows["group"], rows["text"].map(periods)]
    sums = pd.DataFrame(named, index=rows.index).groupby(keys).sum()
    first_rows = rows["row"].groupby(keys).min()
    entries: dict[str, list[RawValue]] = {}
    for ((group, last), *numbers), row in zip(sums.itertuples(name=None), first_rows, strict=True):
        own, period = entries.setdefault(group, []), pd.Period(ordinal=last, freq=frequency)
        found = [(period, numbers)]
        if own and span(period).start - own[-1].span.end >= LONGEST_LULL:
            told = Message("register_lull", periods=[own[-1].when, period])
            findings.of(group).warn(told, GRAVE)
        else:
            while own and span(earlier := found[-1][0] - 1).start > own[-1].span.start:
                found.append((earlier, [0] * len(named)))
        if len(found) > 1:
            findings.of(group).note(Message("register_zero", length=length, period=found[1][0]))
        for each, figures in reversed(found):
            pairs = zip(named, figures, strict=True)
            own += [RawValue(name, span(each), float(n), row, str(each)) for name, n in pairs]
    if length == "year":
        ours = {text: months_of(timeline.times[text]) for text in periods}
        swapped = ours | {text: months_of(time) for text, time in timeline.swapped.items()}
        for group, texts in rows.groupby("group")["text"].unique().items():
            extent, other = (_extent([each[text] for text in texts]) for each in (ours, swapped))
            if extent != other:
                findings.of(group).fault(timeline.order_fault())
            entries[group] = _within(entries[group], *extent, findings.of(group))
    return entries


def _extent(months: list[tuple[int, int]]) -> tuple[int, int]:
    return min(first for first, _ in months), max(last for _, last in months)


def _within(years: list[RawValue], first: int, last: int, findings: Findings) -> list[RawValue]:
    """The first and last years cover only the months from the first date and up to the last."""
    kept = []
    for entry in years:
        january = 12 * int(entry.span.start)
        start, end = max(january, first), min(january + 11, last)
        if end - start < 11:
            a, b = start % 12 + 1, end % 12 + 1
            findings.note(Message("register_part_year", year=entry.when, first=a, last=b))
        kept.append(entry._replace(span=Span(start / 12, (end + 1) / 12)))
    return kept


def months_of(time: Time | None) -> tuple[int, int]:
    """Its first and last month, counted from the year 0. (-1, -1) unless it lies in one year."""
    if isinstance(time, date):
        return (12 * time.year + time.month - 1,) * 2
    if isinstance(time, float) and time.is_integer() and 1000 <= time < 3000:
        time = Span(time, time + 1)
    if isinstance(time, Span):
        first, last = math.floor(12 * time.start + 1e-6), math.ceil(12 * time.end - 1e-6) - 1
        if first // 12 == last // 12:
            return first, last
    return -1, -1
