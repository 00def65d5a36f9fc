"""Running totals -> the count of each period; and counts that look like running totals."""

from bisect import bisect_right
from itertools import pairwise

from fitting.loaders.findings import GRAVE, Findings, listed
from fitting.loaders.request import Wanted
from fitting.loaders.sums.settle import Period
from fitting.loaders.text.periods import Span
from fitting.loaders.text.series import TOTAL

# Rises with hardly a fall: too many for counts; too many if they also grow from about one
# step's size, as a running total does; enough to ask.
LONG_RUN, STEEP_RUN, SHORT_RUN = 12, 9, 6
RISES_PER_REVISION = 20


def rises(periods: list[Period], series: Wanted, findings: Findings) -> list[Period]:
    """From the end of each usable total's period to the end of the next: the rise between them."""
    name = f"`{series.name}`"
    whole: list[Period] = []
    partial: list[Period] = []
    for period in periods:
        earlier = whole[-1].parts.keys() if whole else set()
        has_total = any(TOTAL in part for part in (*earlier, *period.parts))
        is_whole = has_total or earlier <= period.parts.keys()
        is_exact = all(entry.is_exact for entry in period.parts.values())
        (whole if is_whole and is_exact else partial).append(period)
    if partial:
        findings.warn(
            f"the running total of {name} is suppressed or lacks a part in "
            f"{listed(p.first.when for p in partial)}, so the rise runs on to the next whole one"
        )
    if joined := [b.first.when for a, b in pairwise(whole) if len(b.parts) > len(a.parts)]:
        findings.warn(f"a part of {name} first appears in {listed(joined)}; all of it counts there")
    totals = [period.known for period in whole]
    falls = [i for i in range(1, len(totals)) if totals[i] < totals[i - 1]]
    when = listed(whole[i].first.when for i in falls)
    # One total far too low or too high is a slip; several low ones have started again.
    restarts = any(
        2 * totals[i] < min(totals[max(i - 2, 0) : i]) and max(totals[i : i + 2]) < totals[i - 1]
        for i in falls
    )
    if restarts or len(falls) > max(2, len(totals) / 3) or (totals and totals[-1] < totals[0]):
        findings.fault(
            f"{name} is `cumulative`, but falls in {when} by more than revisions explain; "
            "if it starts again from zero, keep one stretch or give the count of each period"
        )
        return periods
    kept = [whole[i] for i in _consistent(totals)]
    if falls:
        findings.warn(
            f"the running total of {name} falls in {when}: a revision. {len(whole) - len(kept)} of "
            "its totals were passed over, so some periods are longer; the counts still add up to "
            f"the last total less the first, {totals[-1] - totals[0]:.10g}",
            GRAVE,
        )
    if len(kept) == 1 or (periods and not kept):
        findings.fault(f"{name} is `cumulative`, so it needs at least two totals")
    elif kept:
        findings.note(f"{name} is the rise in its running total, from {kept[0].first.when} on")
    return [
        Period(
            Span(a.span.end, b.span.end), {(): b.first._replace(value=b.known - a.known, part=())}
        )
        for a, b in pairwise(kept)
    ]


def _consistent(totals: list[float]) -> list[int]:
    """The longest run that never falls, from the first total to the last. Later totals win ties."""
    ends: list[int] = []  # of the best run of each length
    before: dict[int, int | None] = {}
    for i, total in enumerate(totals):
        if totals[0] <= total <= totals[-1]:
            length = bisect_right(ends, total, key=totals.__getitem__)
            before[i] = ends[length - 1] if length else None
            ends[length : length + 1] = [i]
    run = ends[-1:]
    while run and (previous := before[run[-1]]) is not None:
        run.append(previous)
    return run[::-1]


def check_not_running(periods: list[Period], name: str, unit: str, findings: Findings) -> None:
    """For counts of which the study does not say whether they are running totals."""
    counts = [period.known for period in periods if not period.first.censored]
    steps = [b - a for a, b in pairwise(counts)]
    ups, downs = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    # The steps of a running total are counts themselves, and so vary.
    if ups < SHORT_RUN or downs > ups / RISES_PER_REVISION or len(set(steps)) < 3:
        return
    is_steep = counts[-1] >= counts[0] * ups / 2
    told = (
        f"`{name}` rises {ups:,} times and falls {downs} times, from {counts[0]:.10g} to "
        f"{counts[-1]:.10g}, as running totals do; under `[observe.{name}]`, set "
        "`cumulative = true` if they are, or `cumulative = false` if each is its period's own count"
    )
    # From year to year, a trend may well outrun the noise.
    if unit == "year" and periods[0].span.end - periods[0].span.start > 0.9:
        is_sure = is_steep and ups >= LONG_RUN and not downs
    else:
        is_sure = ups >= (STEEP_RUN if is_steep else LONG_RUN)
    if is_sure:
        findings.fault(told)
    elif is_steep:
        findings.warn(told, GRAVE)
