"""Of the entries of one series and period, those that add up to it with nobody counted twice."""

import math
from collections import defaultdict
from collections.abc import Iterable

from fitting.loaders.entries.entry import Part, RawValue
from fitting.loaders.findings import GRAVE, MILD, Findings
from fitting.loaders.request import INPUT, Wanted
from fitting.loaders.text.series import TOTAL
from fitting.messages import Message

Axes = tuple[int, ...]  # positions in a `Part`


class Coverage:
    """Which of a period's parts each total is of. A download may have thousands of both."""

    def __init__(self, chosen: dict[Part, RawValue], totals: Iterable[Part] = ()) -> None:
        """`totals` may yet take the place of their parts in `chosen`."""
        self.chosen, self._all = chosen, [*chosen, *totals]
        # By the columns that a total fixes, those of them that a part fixes, and its labels there.
        self._index: dict[Axes, dict[Axes, dict[Part, list[Part]]]] = {}

    def under(self, total: Part) -> list[RawValue]:
        return [self.chosen[part] for part in self._meeting(total, wholly=True)]

    def cuts_across(self, total: Part) -> bool:
        """Whether it splits the people another way, as a total of men does those of clinics."""
        crossed = self._meeting(total, wholly=False)
        # One part with an empty label may be of an unknown sex; if all are, they are of both.
        return any(TOTAL in part for part in crossed) or 0 < len(crossed) == len(self.chosen)

    def _meeting(self, total: Part, wholly: bool) -> list[Part]:
        """The chosen parts that lie wholly within the total, or else those that lie partly so."""
        fixed = _fixed(total, range(len(total)))
        if fixed not in self._index:
            self._index[fixed] = defaultdict(lambda: defaultdict(list))
            for part in self._all:
                shared = _fixed(part, fixed)
                self._index[fixed][shared][tuple(part[i] for i in shared)].append(part)
        return [
            part
            for shared, parts in self._index[fixed].items()
            if (shared == fixed) == wholly
            for part in parts.get(tuple(total[i] for i in shared), ())
            if part in self.chosen
        ]


def _fixed(part: Part, axes: Iterable[int]) -> Axes:
    """In a row of totals, an empty label also stands for all."""
    return tuple(i for i in axes if part[i] not in (TOTAL, ""))


def is_summable(entries: list[RawValue], series: Wanted) -> bool:
    if series.is_count or series.values == "people":
        return True
    return series.over == "total" and all(
        entry.value.is_integer() and not entry.percent and math.isnan(entry.se) for entry in entries
    )


def disjoint_parts(
    entries: list[RawValue], series: Wanted, findings: Findings
) -> dict[Part, RawValue]:
    """A total stands in for its parts only where they cannot be added up in full."""
    chosen: dict[Part, RawValue] = {}
    totals: dict[Part, list[RawValue]] = defaultdict(list)
    for entry in entries:
        earlier = chosen.get(entry.part)
        if TOTAL in entry.part:
            if entry.is_observed:
                totals[entry.part].append(entry)
        elif earlier is None or not earlier.is_observed:
            chosen[entry.part] = entry
        elif entry.is_observed and not (series.repeated and earlier.value == entry.value):
            _report_repeat(earlier, entry, findings)
    observed = [entry for entry in entries if entry.is_observed]
    summable = is_summable(observed, series)
    coverage, known = Coverage(chosen, totals), known_sum(chosen.values())
    for scope in sorted(totals, key=lambda part: part.count(TOTAL) + part.count("")):
        under = coverage.under(scope)
        has_parts = summable and len(under) > 1 and any(entry.is_observed for entry in under)
        total = _one_total(totals[scope], has_parts, findings)
        if total is None or coverage.cuts_across(scope):
            continue
        if summable and total.is_exact and total.value < known_sum(under):
            findings.warn(Message("total_too_small", total=total_named(total)), GRAVE)
        elif not under or (_says_more(total, under, known) if summable else not total.censored):
            for entry in under:
                del chosen[entry.part]
            chosen[scope] = total
            known += known_sum([total]) - known_sum(under)
    chosen = {part: entry for part, entry in chosen.items() if entry.is_observed}
    if series.name.startswith(INPUT) and len({entry.value for entry in chosen.values()}) == 1:
        return dict([chosen.popitem()])  # one measurement, repeated beside each part of a count
    if series.repeated:
        chosen = _without_repeats(chosen)
    if len(chosen) > 1 and not summable:
        rows = [entry.row for entry in chosen.values()]
        told = Message("not_summable", rows=rows, series=series.name, period=entries[0].when)
        findings.fault(told, needs_choice=True)
    return chosen


def _without_repeats(chosen: dict[Part, RawValue]) -> dict[Part, RawValue]:
    """With one of the parts that differ in a column, if that never makes their values differ."""
    for axis in range(len(next(iter(chosen), ()))):
        alike = defaultdict(list)
        for part, entry in chosen.items():
            alike[part[:axis] + part[axis + 1 :]].append(entry)
        if all(len({entry.value for entry in own}) == 1 for own in alike.values()):
            chosen = {own[0].part: own[0] for own in alike.values()}
    return chosen


def total_named(total: RawValue) -> Message:
    return Message("total", row=total.row, series=total.series, period=total.when)


def known_sum(entries: Iterable[RawValue]) -> float:
    """The least that they add up to."""
    return sum(entry.value if entry.is_exact else entry.least for entry in entries)


def _one_total(totals: list[RawValue], has_parts: bool, findings: Findings) -> RawValue | None:
    """Several beside their parts are subtotals, of use only if one is the sum of the rest."""
    if len(totals) > 1 and has_parts:
        largest = max(totals, key=lambda total: total.value)
        return largest if len(totals) > 2 and 2 * largest.value == known_sum(totals) else None
    for repeat in totals[1:]:
        _report_repeat(totals[0], repeat, findings)
    return totals[0]


def _says_more(total: RawValue, under: list[RawValue], known: float) -> bool:
    """Whether the total tells what its parts leave open. `known` is the sum of the whole period."""
    if total.censored:
        return not any(entry.is_observed for entry in under)
    complete = all(entry.is_exact for entry in under)
    if complete and len(under) > 1:
        return False
    if total.value <= sum(entry.most for entry in under):
        return not complete
    # Below labels that are written once, the grand total looks like that of the last block.
    return known == known_sum(under) or total.value < known


def _report_repeat(first: RawValue, second: RawValue, findings: Findings) -> None:
    twice = Message("twice", rows=[first.row, second.row], series=first.series, period=second.when)
    unlike = [a for a, b in zip(first.labels, second.labels, strict=True) if a != b]
    differing = [label.heading for label in unlike if label.kind in ("other", "code")]
    if variants := [label.heading for label in unlike if label.kind == "variant"]:
        if _figures(first) != _figures(second):  # a projection may begin with the last estimate
            told = Message("twice_in_variants", twice=twice, headings=variants)
            findings.fault(told, needs_choice=True)
    elif differing:
        told = Message("twice_labelled", twice=twice, headings=differing)
        findings.fault(told, needs_choice=True)
    elif _figures(first) == _figures(second):
        findings.warn(Message("twice_alike", twice=twice), MILD)
    elif first.series.startswith(INPUT):
        told = Message("twice_as_input", twice=twice, first=first.value, second=second.value)
        findings.fault(told)
    else:
        told = Message("twice_unlike", twice=twice, first=first.value, second=second.value)
        findings.fault(told, needs_choice=True)


def _figures(entry: RawValue) -> str:
    """As text, in which one NaN equals another."""
    return repr((entry.value, entry.censored, entry.least, entry.se, entry.n))
