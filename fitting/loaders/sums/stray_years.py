"""A calendar year far from all the others is most likely mistyped."""

from itertools import pairwise
from statistics import median

from fitting.loaders.findings import Findings
from fitting.loaders.sums.reconcile import Period
from fitting.loaders.text.periods import FIRST_YEAR, LAST_YEAR
from fitting.messages import Message

# A gap is suspect from these many years, if it is also several times the usual step.
FAR_YEARS, ODD_YEARS, USUAL_STEPS = 20, 10, 4


def check_years(periods: list[Period], strict: bool, findings: Findings) -> None:
    """Without `strict`, even a far year is only warned of."""
    ordered = sorted({period.span: period for period in periods}.values(), key=lambda p: p.span)
    calendar = sum(FIRST_YEAR <= period.span.start <= LAST_YEAR for period in ordered)
    if 2 * calendar < len(ordered):
        return
    steps = [b.span.start - a.span.start for a, b in pairwise(ordered)]
    # The lower half, as one stray year makes a long step and two make two.
    usual = median(sorted(steps)[: len(steps) // 2] or [1.0])
    for i, (a, b) in enumerate(pairwise(ordered)):
        gap = b.span.start - max(a.span.start, a.span.end - 1)
        if gap >= ODD_YEARS and gap > USUAL_STEPS * usual:
            stray = (a if 2 * (i + 1) < len(ordered) else b).first
            report = findings.fault if strict and gap >= FAR_YEARS else findings.warn
            report(Message("stray_year", row=stray.row, period=stray.when, gap=gap))
