"""The period of each value in a table."""

from collections.abc import Collection
from datetime import date, timedelta

from fitting.loaders.findings import Findings, quoted
from fitting.loaders.request import DataSettings, Wanted
from fitting.loaders.text.headings import ENDS, time_kind
from fitting.loaders.text.periods import Span, between
from fitting.loaders.text.words import words
from fitting.loaders.times.spacing import is_sparse, spacing, span_of
from fitting.loaders.times.timeline import ParsedTimes, Time
from fitting.units import decimal_year

Texts = tuple[str, str]  # a time, and its end if another column gives one


class Spans:
    """Turns the times of one group's rows into periods."""

    def __init__(
        self,
        texts: Collection[Texts],
        timeline: ParsedTimes,
        settings: DataSettings,
        findings: Findings,
        per_period: bool,
    ) -> None:
        """`per_period` is false if all values are running totals, which may come at any date."""
        heading = timeline.heading
        self.times, self.findings = timeline.times, findings
        self.ending = bool(ENDS.intersection(words(heading))) or "w/e" in heading.casefold()
        if any(text in timeline.swapped for pair in texts for text in pair):
            findings.fault(timeline.order_fault())
        dates = {t for a, b in texts if not b and isinstance(t := self.times.get(a), date)}
        self.has_dates = bool(dates)
        own = spacing(dates) if len(dates) > 2 else None
        self.length = settings.date_span or own or timeline.spacing
        if dates and self.length:
            findings.note(f"each date stands for a {self.length}")
        if per_period and not settings.date_span and self.length and is_sparse(dates, self.length):
            findings.warn(
                f"each date was taken as one {self.length}, though most lie further apart; "
                "if they stand for more, write the periods out or set `[data] date_span`"
            )
        if not (per_period or settings.date_span) and self.length and time_kind(heading) == "date":
            late = (span_of(d, self.length, self.ending).end - decimal_year(d) for d in dates)
            if max(late, default=0) > 3 / 365:
                findings.warn(
                    f"each running total was taken as that at the end of its date's {self.length}; "
                    'if it is that of the date itself, set `[data] date_span = "day"`'
                )
        if self.length == "year" and any((d.month, d.day) not in ((1, 1), (12, 31)) for d in dates):
            first = span_of(min(dates), "year", self.ending)
            findings.warn(
                f"the date {min(dates)} was taken as the year from {first.start:.2f} to "
                f"{first.end:.2f}, and so on; write the periods out if that is wrong"
            )
        # An end that is the next row's start does not belong to its own period.
        pairs = [(a, b) for a, b in texts if b]
        starts = {self.times.get(a) for a, _ in pairs}
        self.open_ended = all(a != b for a, b in pairs) and any(
            self.times.get(b) in starts for _, b in pairs
        )
        after = {end + 1 for _, b in pairs if isinstance(end := self.times[b], float)}
        self.closed = any(a == b for a, b in pairs) or bool(after & starts)

    def span(self, texts: Texts, series: Wanted) -> Span | None:
        """None, after a fault, if the period cannot be told."""
        time, over = self.times[texts[0]], series.over
        if texts[1]:
            span = self._between(time, self.times[texts[1]], over)
            if span is None or span.end < span.start:
                self.findings.fault(f"{quoted(' to '.join(texts))} is no period; correct it")
                return None
            return span
        if isinstance(time, float):
            return Span(time, time + (over != "point"))
        if isinstance(time, Span):
            return time
        if self.length is None and over != "point" and not series.picking.cumulative:
            self.findings.fault(
                "its dates are not evenly spaced, so it is not clear what period each stands for; "
                'set `[data] date_span` to "day", "week", "month", "quarter" or "year", '
                "or `cumulative = true` for a series of running totals"
            )
            return None
        return span_of(time, self.length or "day", self.ending)

    def _between(self, first: Time, last: Time, over: str) -> Span | None:
        if isinstance(first, date) and isinstance(last, date):
            return between(first, last + timedelta(not self.open_ended))
        if isinstance(first, date) or isinstance(last, date):
            return None
        start = first if isinstance(first, float) else first.start
        if isinstance(last, Span):
            return Span(start, last.start if self.open_ended else last.end)
        whole = start.is_integer() and last.is_integer() and not (over == "point" and start == last)
        if whole and not (self.open_ended or self.closed):
            self.findings.fault(
                f"it is not clear whether the end {last:g} belongs to its period; "
                "write the periods in one column, like 1997-1999"
            )
        span = Span(start, last + (whole and not self.open_ended))
        return span if span.end > start or over == "point" else None
