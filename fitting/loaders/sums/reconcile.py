"""The entries of one series -> its periods, within a file and then from one file to the next."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from fitting.loaders.entries.entry import Part, RawValue
from fitting.loaders.findings import Findings
from fitting.loaders.request import Wanted
from fitting.loaders.sums.parts import disjoint_parts, is_summable, known_sum
from fitting.loaders.text.periods import Span
from fitting.loaders.text.series import TOTAL
from fitting.messages import Message

OVERLAP = 1e-3  # of the shorter period; times that were rounded for print overlap by less


@dataclass(frozen=True)
class Period:
    span: Span
    parts: dict[Part, RawValue]  # observed ones only

    @property
    def first(self) -> RawValue:
        return next(iter(self.parts.values()))

    @cached_property
    def known(self) -> float:
        return known_sum(self.parts.values())


def overlap(a: Span, b: Span) -> bool:
    shared = min(a.end, b.end) - max(a.start, b.start)
    return a == b or shared > OVERLAP * min(a.end - a.start, b.end - b.start)


def reconcile(entries: list[RawValue], series: Wanted, findings: Findings) -> list[Period]:
    """Sorted periods that do not overlap, with nothing in them twice."""
    by_span: dict[Span, list[RawValue]] = defaultdict(list)
    for entry in entries:
        by_span[entry.span].append(entry)
    periods, unobserved = [], []
    for span, alike in sorted(by_span.items(), key=lambda item: (item[0].start, -item[0].end)):
        observed = [entry for entry in alike if entry.is_observed]
        if not observed:
            unobserved.append(alike[0].when)
        elif len(observed) > 1 and _are_replicates(observed, series):
            findings.note(Message("replicates", series=series.name))
            periods += [Period(span, {entry.part: entry}) for entry in observed]
        else:
            periods.append(Period(span, disjoint_parts(alike, series, findings)))
    if unobserved:
        findings.note(Message("not_observed", series=series.name, periods=unobserved))
    # A part that is observed in some periods is missed later, when the files have been joined.
    silent = {e.part: e for e in entries if not e.is_observed and TOTAL not in e.part}
    for part in {entry.part for entry in entries if entry.is_observed}:
        silent.pop(part, None)
    if silent and any(TOTAL not in part for period in periods for part in period.parts):
        rows = [entry.row for entry in silent.values()]
        findings.warn(Message("part_empty", rows=rows, series=series.name))
    return _without_overlaps(periods, series, findings)


def _are_replicates(entries: list[RawValue], series: Wanted) -> bool:
    measured = series.values != "count" and series.over == "point"
    return measured and all(
        e.repeatable and e.span.start == e.span.end and e.part == entries[0].part for e in entries
    )


def _without_overlaps(periods: list[Period], series: Wanted, findings: Findings) -> list[Period]:
    kept: list[Period] = []
    for i, period in enumerate(periods):
        inside, after = [], i + 1
        while after < len(periods) and period.span.start < period.span.end:
            if not overlap(period.span, periods[after].span):
                break
            inside.append(periods[after])
            after += 1
        if not inside:
            kept.append(period)
        elif _is_sum_of(period, inside) and series.over == "total":
            findings.note(Message("long_period_left_out", period=period.first.when))
        else:
            a, b = period.first, inside[0].first
            are_pairs = a.span.end - a.span.start == b.span.end - b.span.start == 2  # as 2016-2017
            told = Message(
                "year_pairs_overlap" if are_pairs else "periods_overlap",
                rows=[a.row, b.row],
                periods=[a.when, b.when],
                series=series.name,
            )
            findings.fault(told)
            if len(inside) > 1:
                break  # the rest would say the same
    return kept


def _is_sum_of(whole: Period, inside: list[Period]) -> bool:
    if any(p.span.end > whole.span.end or p.parts.keys() != whole.parts.keys() for p in inside):
        return False
    return len(inside) > 1 and sum(period.known for period in inside) == whole.known


def revise(
    earlier: list[Period], later: list[Period], series: Wanted, findings: Findings
) -> list[Period]:
    """Both lists are sorted and of one series. `findings` are those of the later file."""
    later, kept = list(later), []
    name, summable = series.name, is_summable([period.first for period in later], series)
    ends = [period.span.end for period in later]
    revised, narrowed, pooled = [], [], []
    for old in earlier:
        hits = []
        for i in range(bisect_left(ends, old.span.start), len(later)):
            if later[i].span.start > old.span.end:
                break
            if overlap(old.span, later[i].span):
                hits.append(i)
        if not hits:
            kept.append(old)
            continue
        new = later[hits[0]]
        covered = sum(later[i].span.end - later[i].span.start for i in hits)
        lacks_parts = old.parts.keys() - new.parts.keys() and _split_alike(old, new)
        if summable and new.span == old.span and lacks_parts:
            later[hits[0]] = new = Period(new.span, old.parts | new.parts)
            pooled.append(old.first.when)
        elif lacks_parts or covered < (old.span.end - old.span.start) * (1 - OVERLAP):
            narrowed.append(old.first.when)
        if new.span != old.span or _values(new) != _values(old):
            revised.append(old.first.when)
    if revised:
        findings.note(Message("revises", series=name, periods=revised))
    if pooled:
        findings.warn(Message("revises_some_parts", series=name, periods=pooled))
    if narrowed:
        findings.warn(Message("revises_by_less", series=name, periods=narrowed))
    return sorted(kept + later, key=lambda period: period.span)


def _split_alike(old: Period, new: Period) -> bool:
    """Whether both are split by the same columns, so that their parts can be told apart."""
    shapes = {tuple(map(bool, part)) for part in (*old.parts, *new.parts)}
    return len(shapes) == 1 and not any(TOTAL in part for part in (*old.parts, *new.parts))


def _values(period: Period) -> tuple[float, list[float]]:
    return period.known, [entry.value for entry in period.parts.values() if entry.censored]
