"""Gather the groups' runs into one result."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from fitting.errors import InputError
from fitting.execution.status import CONVERGED, FAILED
from fitting.results.grouped import GroupedRun, Member, Members, Overview
from fitting.results.population import population_table, spread_lines
from fitting.results.rates import total_rates
from fitting.results.totals import Pairing, Part, Totals
from fitting.study.scenarios import BASELINE
from fitting.summary.groups import Roster
from fitting.summary.outlook import Course
from fitting.summary.quantiles import quantiles
from fitting.summary.run import Frame, SeriesSummary, Summary
from fitting.summary.told import PeopleSummary
from fitting.text import groups as say

INTERVAL = ["q2.5", "q50", "q97.5"]
OUTLOOK = ["group", "series", "at", "start", "end"]
MAX_CURVES = 6  # groups whose whole projections are kept, to be drawn together


@dataclass
class _Rows:
    """What is kept of each group, once its draws have gone into the sums."""

    groups: list[tuple] = field(default_factory=list)
    estimates: list[tuple] = field(default_factory=list)
    projected: list[tuple] = field(default_factory=list)
    forecast: list[tuple] = field(default_factory=list)
    alone: list[tuple] = field(default_factory=list)
    findings: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)  # of the data
    series: dict[str, SeriesSummary] = field(default_factory=dict)
    backtests: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    people: dict[str, PeopleSummary] = field(default_factory=dict)
    closed: list[str] = field(default_factory=list)
    last: Summary | None = None  # for what all the groups have in common

    def add(self, name: str, summary: Summary) -> None:
        self.findings[name] = [(each.finding, each.advice) for each in summary.verdict.reasons]
        reason = " ".join(finding for finding, _ in self.findings[name])
        self.groups.append((name, summary.status, "", summary.verdict.level, reason))
        self.estimates += [(name, *row) for row in _estimates(summary)]
        self.projected += [(name, *row) for row in _outlook(summary.projection.series, summary)]
        self.forecast += [(name, *row) for row in _outlook(summary.forecast or {}, summary)]
        if pooling := summary.pooling:
            self.alone += [
                (name, key, x.low, x.median, x.high, pooling.alone_converged)
                for key, x in pooling.alone.items()
            ]
        for series, found in summary.backtest.series.items():
            held = {k: round(found.forecasts * share) for k, share in found.coverage.items()}
            self.backtests[series].update(held, values=found.forecasts, groups=1)
        self.spans[name] = summary.study.start, summary.study.data_end
        self.series |= summary.study.series
        self.people |= {name: summary.study.people} if summary.study.people else {}
        self.closed += [] if summary.study.closed is None else [name]
        self.last = summary

    def frame(self) -> Frame | None:
        if not self.last:
            return None
        starts, ends = zip(*self.spans.values(), strict=True)
        times = {"time_unit": self.last.study.time_unit, "step": self.last.study.step}
        return Frame.of(times, start=min(starts), data_end=max(ends), series=self.series)


class _Subtotals:
    """The forecast for each value of each column. Draws are let go once a value is complete."""

    def __init__(self, roster: Roster) -> None:
        self._columns = roster.columns if roster.subtotals else []
        self._labels = roster.labels
        self._awaited = Counter(key for name in roster.labels for key in self._keys(name))
        self._sums: dict[tuple[str, str], Totals] = defaultdict(Totals)
        self._done: dict[tuple[str, str], tuple[pd.DataFrame, list[str]]] = {}

    def _keys(self, name: str) -> list[tuple[str, str]]:
        return list(zip(self._columns, self._labels[name], strict=False))

    def add(self, name: str, part: Part | None) -> None:
        for key in self._keys(name):
            if part:
                self._sums[key].add(name, part)
            self._awaited[key] -= 1
            if not self._awaited[key] and key in self._sums:
                sums = self._sums.pop(key)
                self._done[key] = sums.forecast(), sums.parts

    def table(self, groups: pd.DataFrame) -> pd.DataFrame | None:
        tables, places = [], defaultdict(list)
        for place, name in enumerate(groups["group"]):
            for key in self._keys(name):
                places[key].append(place)
        for level, label in sorted(self._done, key=lambda key: self._columns.index(key[0])):
            table, parts = self._done[level, label]
            counts = _counts(groups.iloc[places[level, label]], parts)
            if len(table):
                tables.append(pd.DataFrame({"level": level, "label": label, **table, **counts}))
        return pd.concat(tables, ignore_index=True) if tables else None


def aggregate(members: Members, read: Callable[[Path], Member]) -> Overview:
    """Reads one run at a time, in a fixed order, so that the sums round the same way."""
    roster, rows, totals = members.roster, _Rows(), Totals()
    subtotals, pairing, few = _Subtotals(roster), Pairing(roster.sharing), {}
    for name in roster.labels:
        part = None
        try:
            if name in roster.failures:
                raise InputError(roster.failures[name])
            member = read(members.folders[name])
        except InputError as error:
            rows.groups.append((name, FAILED, "", "", str(error)))
        else:
            rows.add(name, member.summary)
            if part := pairing.part(member):
                totals.add(name, part)
            if len(members.folders) <= MAX_CURVES:
                few[name] = member
        subtotals.add(name, part)

    table = pd.DataFrame(rows.groups, columns=["group", "status", "folder", "verdict", "reason"])
    frame, pooling = rows.frame(), rows.last.pooling if rows.last else None
    counts = _counts(table, totals.parts)
    still_open = [name for name in totals.parts if name not in rows.closed]
    sums, ahead = totals.table().assign(**counts), totals.forecast().assign(**counts)
    lines = say.total_lines(frame, still_open, totals.holders, sums, ahead) if frame else []
    doubts = []
    if rows.last and len(sums):
        ends = {name: rows.spans[name][1] for name in still_open}
        doubts = say.early_ends(ends, rows.last)
        doubts += say.total_doubts(table, totals.parts, bool(len(ahead)), bool(pooling))
        if len(ahead):
            doubts[-1] = " ".join([*say.shared_lines(roster.sharing, rows.closed), doubts[-1]])
    assessed = say.backtest_lines(rows.backtests) if rows.last and rows.last.assessed else []
    projected = _table(rows.projected, OUTLOOK)
    run = GroupedRun(
        title=roster.title,
        simulated=roster.simulated,
        groups=table,
        estimates=_table(rows.estimates, ["group", "name"], "identified"),
        outlook=projected,
        totals=sums,
        headlines=[
            *say.standing(roster.simulated, table),
            *(line.text for line in lines),
            *doubts,
            *(spread_lines(pooling, "group") if pooling else []),
            *assessed,
            "Projections are conditional on the model.",
        ],
        folder=None,
        forecast=ahead if len(ahead) else None,
        population=population_table(rows.last) if rows.last else None,
        alone=_table(rows.alone, ["group", "name"], "converged") if rows.alone else None,
        subtotals=subtotals.table(table),
        rates=total_rates(ahead, rows.people, totals.holders),
        members=members,
    )
    all_forecast = len(rows.forecast) == len(rows.projected) > 0
    return Overview(
        run=run,
        frame=frame,
        assumptions=rows.last.study.assumptions if rows.last else [],
        curves={name: _curve(member, all_forecast) for name, member in few.items()},
        observations={name: member.observations for name, member in few.items()},
        shown=_table(rows.forecast, OUTLOOK) if all_forecast else projected,
        forecast=all_forecast,
        findings=rows.findings,
        total_lines=lines,
        total_doubts=doubts,
        pooling=pooling,
        assessed=assessed,
    )


def _counts(groups: pd.DataFrame, summed: list[str]) -> dict[str, int]:
    """How many of these groups are in a sum, and how many of those are in doubt."""
    parts = groups[groups["group"].isin(summed)]
    return {
        "groups": len(parts),
        "groups_left_out": len(groups) - len(parts),
        "groups_not_converged": (parts["status"] != CONVERGED).sum(),
        "groups_unusable": (parts["verdict"] == "unusable").sum(),
    }


def _table(rows: list[tuple], first: list[str], *last: str) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=[*first, *INTERVAL, *last])
    return table.astype(dict.fromkeys(INTERVAL, float))


def _curve(member: Member, forecast: bool) -> pd.DataFrame:
    if member.forecast is None or not forecast:
        return member.bands[member.bands["kind"] == "expected"]
    paths = member.forecast.loc[BASELINE]
    return paths.index.to_frame(index=False).assign(**quantiles(paths.to_numpy()))


def _estimates(summary: Summary) -> list[tuple]:
    if summary.posterior:
        return [(k, v.low, v.median, v.high, v.identified) for k, v in summary.posterior.items()]
    return [(k, None, v.value, None, v.note) for k, v in summary.least_squares.estimates.items()]


def _outlook(courses: Mapping[str, Course], summary: Summary) -> list[tuple]:
    return [
        (series, at, band.start, band.end, band.low, band.median, band.high)
        for series in filter(courses.__contains__, summary.study.series)
        for at, band in (("now", courses[series].now), ("horizon", courses[series].end))
    ]
