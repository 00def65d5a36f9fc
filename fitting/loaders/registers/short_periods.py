"""Patients, counted by day, week, month or quarter."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from fitting.errors import InputError
from fitting.loaders.entries.entry import Entry
from fitting.loaders.findings import GRAVE, Findings, quoted
from fitting.loaders.request import DataSettings
from fitting.loaders.text.periods import Span
from fitting.loaders.times.spacing import span_of
from fitting.loaders.times.timeline import Time, Timeline

FREQUENCIES = {"day": "D", "week": "W-SUN", "month": "M", "quarter": "Q"}  # pandas' names
LONGEST_LULL = 1.0  # in years; with no patient for longer, the list was probably not kept


def count_by_period(
    rows: pd.DataFrame,
    named: dict[str, np.ndarray],
    timeline: Timeline,
    settings: DataSettings,
    findings: Findings,
) -> dict[str, list[Entry]]:
    """`rows` has each patient's group, text of the date and row. A period with no rows counts 0."""
    length = str(settings.date_span)
    frequency = "W-SAT" if length == "week" and settings.weeks == "mmwr" else FREQUENCIES[length]

    def span(period: pd.Period) -> Span:
        return span_of(period.start_time.date(), length, ending=False)

    def period_of(time: Time) -> pd.Period:
        if isinstance(time, date):
            return pd.Period(time, frequency)
        if isinstance(time, Span):
            year, share = divmod((time.start + time.end) / 2, 1)
            period = pd.Period(date(int(year), 1, 1) + timedelta(int(365.25 * share)), frequency)
            if span(period).start <= time.start and time.end <= span(period).end:
                return period
        raise InputError(f"its times do not tell the {length} that `[data] date_span` asks for")

    periods = {text: period_of(timeline.times[text]) for text in pd.unique(rows["text"])}
    if any(periods[t] != period_of(time) for t, time in timeline.swapped.items() if t in periods):
        raise InputError(timeline.order_fault())
    counts = pd.DataFrame(dict(enumerate(named.values())), index=rows.index)
    keys = [rows["group"], rows["text"].map({text: p.ordinal for text, p in periods.items()})]
    sums, first_rows = counts.groupby(keys).sum(), rows["row"].groupby(keys).min()
    entries: dict[str, list[Entry]] = {}
    for (group, last), *numbers in sums.itertuples():
        own, row = entries.setdefault(group, []), int(first_rows[group, last])
        period = pd.Period(ordinal=last, freq=frequency)
        found = [(period, numbers)]
        if own and span(period).start - own[-1].span.end >= LONGEST_LULL:
            told = f"has no rows between {quoted(own[-1].when, str(period))}: not observed"
            findings.of(group).warn(told, GRAVE)
        else:
            while own and span(earlier := found[-1][0] - 1).start > own[-1].span.start:
                found.append((earlier, [0] * len(named)))
        if len(found) > 1:
            findings.of(group).note(f"a {length} with no rows, such as {found[1][0]}, counts 0")
        for each, figures in reversed(found):
            pairs = zip(named, figures, strict=True)
            own += [Entry(name, span(each), float(n), row, str(each)) for name, n in pairs]
    return entries
