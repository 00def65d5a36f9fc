"""Reconciled periods -> the rows of the tidy table."""

import math
from collections import Counter

from fitting.loaders.entries.entry import Part
from fitting.loaders.findings import GRAVE, Findings, listed, quoted
from fitting.loaders.request import Wanted
from fitting.loaders.sums.reconcile import Period
from fitting.loaders.text.series import TOTAL

Row = tuple[str, float, float, float, bool, float, float, float]  # as `observations.COLUMNS`


def rows_of(periods: list[Period], series: Wanted, findings: Findings) -> list[Row]:
    rows = []
    censored = []
    for period in periods:
        entries = list(period.parts.values())
        start, end = period.span
        if series.over == "point" and start != end:
            start = end = (start + end) / 2
        value, is_censored = entries[0].value, entries[0].censored
        if len(entries) > 1:
            most = sum(entry.most for entry in entries)
            is_censored = most > period.known
            value = most + 1 if is_censored else most
        at_least = period.known if is_censored and period.known > 0 else math.nan
        if is_censored:
            censored.append(period.first.when)
        se = entries[0].se if len(entries) == 1 else math.hypot(*(entry.se for entry in entries))
        n = sum(entry.n for entry in entries)
        rows.append((series.name, start, end, value, is_censored, se, n, at_least))
    name = f"`{series.name}`"
    if censored:
        findings.note(f"{name} is censored in {listed(censored)}: only its bounds are known")
    if any(period.first.percent for period in periods):
        findings.note(f"{name} is in percent: 5% was read as 5")
    _report_parts(periods, name, findings)
    return sorted(rows, key=lambda row: row[1])


def _report_parts(periods: list[Period], name: str, findings: Findings) -> None:
    split = [p for p in periods if not any(TOTAL in part for part in p.parts)]
    seen = Counter(part for period in split for part in period.parts)
    if summed := [period for period in periods if len(period.parts) > 1]:
        names = dict.fromkeys(_name_of(part) for period in summed for part in period.parts)
        findings.note(f"{name} is the sum over {quoted(*names)}")
    if len(split) < len(periods) and split:
        findings.note(f"the file's own totals of {name} were used where parts are not known")
    # Files that are split by other columns are not compared.
    sizes = Counter(tuple(map(bool, part)) for part in seen)
    short = [p for p in split if len(p.parts) < sizes[tuple(map(bool, p.first.part))]]
    if short:
        absent = next(part for part in seen if part not in short[0].parts)
        findings.warn(
            f"a part of {name} is missing for {listed(p.first.when for p in short)} (first "
            f"{quoted(_name_of(absent))}), so these sums may be too low",
            GRAVE,
        )


def _name_of(part: Part) -> str:
    return " ".join(filter(None, part)).replace(TOTAL, "total")
