"""The entries of one series -> its periods, within a file and then from one file to the next."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from fitting.loaders.entries.entry import Part, RawValue
from fitting.loaders.findings import Findings, listed, quoted, rows_named
from fitting.loaders.request import Wanted
from fitting.loaders.sums.parts import disjoint_parts, is_summable, known_sum
from fitting.loaders.text.periods import Span
from fitting.loaders.text.series import TOTAL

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
            findings.note(f"`{series.name}` has several values at one time, kept as replicates")
            periods += [Period(span, {entry.part: entry}) for entry in observed]
        else:
            periods.append(Period(span, disjoint_parts(alike, series, findings)))
    if unobserved:
        findings.note(f"`{series.name}` was not observed in {listed(unobserved)}")
    # A part that is observed in some periods is missed later, when the files have been joined.
    silent = {e.part: e for e in entries if not e.is_observed and TOTAL not in e.part}
    for part in {entry.part for entry in entries if entry.is_observed}:
        silent.pop(part, None)
    if silent and any(TOTAL not in part for period in periods for part in period.parts):
        findings.warn(
            f"{rows_named([entry.row for entry in silent.values()])}: a part of `{series.name}` "
            "has no value in any period, so its sums may be too low"
        )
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
            findings.note(f"left out {quoted(period.first.when)}, the sum of its shorter periods")
        else:
            a, b = period.first, inside[0].first
            findings.fault(
                f"{rows_named([a.row, b.row])}: the periods {quoted(a.when, b.when)} of "
                f"`{series.name}` overlap; keep one of them, or choose with `where`"
                + _financial_hint(period.span, inside[0].span)
            )
            if len(inside) > 1:
                break  # the rest would say the same
    return kept


def _financial_hint(a: Span, b: Span) -> str:
    split = a.end - a.start == b.end - b.start == 2
    return ", or set `[data] year_starts` if they are financial years" if split else ""


def _is_sum_of(whole: Period, inside: list[Period]) -> bool:
    return (
        len(inside) > 1
        and all(
            p.span.end <= whole.span.end and p.parts.keys() == whole.parts.keys() for p in inside
        )
        and sum(period.known for period in inside) == whole.known
    )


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
        left_over = old.parts.keys() - new.parts.keys()
        if summable and new.span == old.span and left_over and _split_alike(old, new):
            later[hits[0]] = new = Period(new.span, old.parts | new.parts)
            pooled.append(old.first.when)
        elif covered < (old.span.end - old.span.start) * (1 - OVERLAP) or (
            left_over and _split_alike(old, new)
        ):
            narrowed.append(old.first.when)
        if new.span != old.span or _values(new) != _values(old):
            revised.append(old.first.when)
    if revised:
        findings.note(f"revises the earlier `{name}` for {listed(revised)}")
    if pooled:
        findings.warn(
            f"gives only some of the clinics, sexes or ages of `{name}` for {listed(pooled)}; "
            "the others were kept from the earlier file and added"
        )
    if narrowed:
        findings.warn(f"replaces the earlier `{name}` for {listed(narrowed)} by only a part of it")
    return sorted(kept + later, key=lambda period: period.span)


def _split_alike(old: Period, new: Period) -> bool:
    """Whether both are split by the same columns, so that their parts can be told apart."""
    shapes = {tuple(map(bool, part)) for part in (*old.parts, *new.parts)}
    return len(shapes) == 1 and not any(TOTAL in part for part in (*old.parts, *new.parts))


def _values(period: Period) -> tuple[float, list[float]]:
    return period.known, [entry.value for entry in period.parts.values() if entry.censored]
