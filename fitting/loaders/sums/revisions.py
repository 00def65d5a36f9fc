"""A later file adds to an earlier one, and revises it where they share a period."""

from bisect import bisect_left

from fitting.loaders.findings import Findings, listed
from fitting.loaders.request import Wanted
from fitting.loaders.sums.parts import is_summable
from fitting.loaders.sums.settle import OVERLAP, Period, overlap
from fitting.loaders.text.series import TOTAL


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
