"""The period of each value in a table."""

from collections.abc import Collection
from datetime import date, timedelta

from fitting.loaders.findings import Findings
from fitting.loaders.request import DataSettings, Wanted
from fitting.loaders.text.headings import ENDS, time_kind
from fitting.loaders.text.periods import Span, between
from fitting.loaders.text.words import words
from fitting.loaders.times.spacing import is_sparse, spacing, span_of
from fitting.loaders.times.timeline import ParsedTimes, Time
from fitting.messages import Message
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
            findings.note(Message("date_span", length=self.length))
        if per_period and not settings.date_span and self.length and is_sparse(dates, self.length):
            findings.warn(Message("dates_sparse", length=self.length))
        if not (per_period or settings.date_span) and self.length and time_kind(heading) == "date":
            late = (span_of(d, self.length, self.ending).end - decimal_year(d) for d in dates)
            if max(late, default=0) > 3 / 365:
                findings.warn(Message("total_at_period_end", length=self.length))
        if self.length == "year" and any((d.month, d.day) not in ((1, 1), (12, 31)) for d in dates):
            start, end = span_of(min(dates), "year", self.ending)
            findings.warn(Message("date_as_year", date=min(dates), start=start, end=end))
        # An end that is the next row's start does not belong to its own period.
        pairs = [(a, b) for a, b in texts if b]
        starts = {self.times.get(a) for a, _ in pairs}
        self.open_ended = all(a != b for a, b in pairs) and any(
            self.times.get(b) in starts for _, b in pairs
        )
        after = {last + 1 for _, b in pairs if isinstance(last := self.times[b], float)}
        self.closed = any(a == b for a, b in pairs) or bool(after & starts)

    def span(self, texts: Texts, series: Wanted) -> Span | None:
        """None, after a fault, if the period cannot be told."""
        time, over = self.times[texts[0]], series.over
        if texts[1]:
            span = self._between(time, self.times[texts[1]], over)
            if span is None or span.end < span.start:
                self.findings.fault(Message("no_period", period=" to ".join(texts)))
                return None
            return span
        if isinstance(time, float):
            return Span(time, time + (over != "point"))
        if isinstance(time, Span):
            return time
        if self.length is None and over != "point" and not series.picking.cumulative:
            self.findings.fault(Message("dates_uneven", series=series.name))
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
            self.findings.fault(Message("end_unclear", end=last))
        span = Span(start, last + (whole and not self.open_ended))
        return span if span.end > start or over == "point" else None
