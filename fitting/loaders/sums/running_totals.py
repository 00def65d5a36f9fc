"""Running totals -> the count of each period; and counts that look like running totals."""

from bisect import bisect_right
from itertools import pairwise

from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.request import Wanted
from fitting.loaders.sums.reconcile import Period
from fitting.loaders.text.periods import Span
from fitting.loaders.text.series import CUMULATIVE, TOTAL
from fitting.loaders.text.words import vocabulary, words
from fitting.messages import Message

# Rises with hardly a fall: too many for counts; too many if they also grow from about one
# step's size, as a running total does; enough to ask.
LONG_RUN, STEEP_RUN, SHORT_RUN = 12, 9, 6
RISES_PER_REVISION = 10
FIRST_STEPS = 3
PER_PERIOD = vocabulary("new nuovi nouveaux nuevos novos neue")


def rises(periods: list[Period], series: Wanted, findings: Findings) -> list[Period]:
    """From the end of each usable total's period to the end of the next: the rise between them."""
    name = series.name
    whole: list[Period] = []
    partial: list[Period] = []
    for period in periods:
        earlier = whole[-1].parts.keys() if whole else set()
        has_total = any(TOTAL in part for part in (*earlier, *period.parts))
        is_whole = has_total or earlier <= period.parts.keys()
        is_exact = all(entry.is_exact for entry in period.parts.values())
        (whole if is_whole and is_exact else partial).append(period)
    if partial:
        when = [period.first.when for period in partial]
        findings.warn(Message("running_total_partial", series=name, periods=when), GRAVE)
    if joined := [b.first.when for a, b in pairwise(whole) if len(b.parts) > len(a.parts)]:
        findings.warn(Message("running_total_joined", series=name, periods=joined))
    totals = [period.known for period in whole]
    falls = [i for i in range(1, len(totals)) if totals[i] < totals[i - 1]]
    when = [whole[i].first.when for i in falls]
    # One total far too low or too high is a slip; several low ones have started again.
    restarts = any(
        2 * totals[i] < min(totals[max(i - 2, 0) : i]) and max(totals[i : i + 2]) < totals[i - 1]
        for i in falls
    )
    if restarts or len(falls) > max(2, len(totals) / 3) or (totals and totals[-1] < totals[0]):
        findings.fault(Message("running_total_restarts", series=name, periods=when))
        return periods
    kept = [whole[i] for i in _consistent(totals)]
    if falls:
        passed, rise = len(whole) - len(kept), totals[-1] - totals[0]
        told = Message("running_total_revised", series=name, periods=when, passed=passed, rise=rise)
        findings.warn(told, GRAVE)
    if len(kept) == 1 or (periods and not kept):
        findings.fault(Message("running_total_single", series=name))
    elif kept:
        findings.note(Message("running_total_read", series=name, period=kept[0].first.when))
    return [_rise(a, b) for a, b in pairwise(kept)]


def _rise(a: Period, b: Period) -> Period:
    entry = b.first._replace(value=b.known - a.known, part=())
    return Period(Span(a.span.end, b.span.end), {(): entry})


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


def check_already_rises(periods: list[Period], name: str, findings: Findings) -> None:
    """A tidy table holds the rises, though its study says `cumulative`; unless it never falls."""
    counts = [period.known for period in periods]
    if len(set(counts)) > 2 and counts == sorted(counts):
        findings.fault(Message("running_total_in_tidy", series=name))


def check_not_running(periods: list[Period], name: str, unit: str, findings: Findings) -> None:
    """For counts of which the study does not say whether they are running totals."""
    exact = [period for period in periods if not period.first.censored]
    if not exact:
        return
    # The sum falls wherever a part misses a report, so the largest part is looked at too.
    largest = max(exact[-1].parts.values(), key=lambda entry: entry.value).part
    alone = [Period(p.span, {(): p.parts[largest]}) for p in exact if largest in p.parts]
    is_patchy = len({len(period.parts) for period in exact}) > 1
    for some in [exact, alone] if is_patchy else [exact]:
        is_yearly = unit == "year" and some[0].span.end - some[0].span.start > 0.9
        if _report_run(some, name, is_yearly, findings):
            break


def _report_run(periods: list[Period], name: str, is_yearly: bool, findings: Findings) -> bool:
    counts = [period.known for period in periods]
    # A total of the year to date starts again each year.
    steps = [
        b.known - a.known
        for a, b in pairwise(periods)
        if is_yearly or int(a.span.start) == int(b.span.start) or 2 * b.known > a.known
    ]
    ups, downs = sum(step > 0 for step in steps), sum(step < 0 for step in steps)
    said = set(words(periods[0].first.title))
    # From its start, a running total rises by about its first value; a trend rises by far less.
    first_rises = [step for step in steps if step > 0][:FIRST_STEPS]
    is_steep = sum(first_rises) >= counts[0] * FIRST_STEPS / 2
    if downs > ups / RISES_PER_REVISION or not ups:
        return False
    told = Message(
        "looks_cumulative", series=name, rises=ups, falls=downs, first=counts[0], last=counts[-1]
    )
    # The steps of a running total are counts themselves, and so vary.
    is_run = ups >= SHORT_RUN and len(set(steps)) > 2 and not said & PER_PERIOD
    if is_yearly:  # a trend may well outrun the noise
        is_sure = is_steep and ups >= LONG_RUN and not downs
    else:
        is_sure = ups >= (STEEP_RUN if is_steep else LONG_RUN)
    if said & CUMULATIVE or (is_run and is_sure):
        findings.fault(told)
        return True
    if is_run and is_steep:
        findings.warn(told, GRAVE)
    return False
