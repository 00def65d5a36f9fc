"""Reconciled periods -> the rows of the tidy table."""

import math
from collections import Counter

from fitting.loaders.entries.entry import Part
from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.request import Wanted
from fitting.loaders.sums.reconcile import Period
from fitting.loaders.text.series import TOTAL
from fitting.messages import Message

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
    name = series.name
    if censored:
        findings.note(Message("censored", series=name, periods=censored))
    if any(period.first.percent for period in periods):
        findings.note(Message("in_percent", series=name))
    _report_parts(periods, series, findings)
    return sorted(rows, key=lambda row: row[1])


def _report_parts(periods: list[Period], series: Wanted, findings: Findings) -> None:
    name = series.name
    split = [p for p in periods if not any(TOTAL in part for part in p.parts)]
    seen = Counter(part for period in split for part in period.parts)
    if summed := [period for period in periods if len(period.parts) > 1]:
        names = dict.fromkeys(_name_of(part) for period in summed for part in period.parts)
        findings.note(Message("summed_over", series=name, parts=list(names)))
    if len(split) < len(periods) and split:
        findings.note(Message("totals_used", series=name))
    # Files that are split by other columns are not compared.
    sizes = Counter(tuple(map(bool, part)) for part in seen)
    short = [p for p in split if len(p.parts) < sizes[tuple(map(bool, p.first.part))]]
    if short:
        absent = _name_of(next(part for part in seen if part not in short[0].parts))
        when = [period.first.when for period in short]
        if series.values != "people":
            findings.warn(Message("part_missing", series=name, periods=when, part=absent), GRAVE)
        elif not series.repeated:
            findings.fault(Message("people_part_missing", series=name, periods=when, part=absent))


def _name_of(part: Part) -> str:
    return " ".join(filter(None, part)).replace(TOTAL, "total")
