"""The result of a grouped study, gathered from its groups' saved runs."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from fitting.errors import InputError, shorten
from fitting.groups.names import folder_of
from fitting.groups.reading import Groups, some
from fitting.groups.saved import read_saved
from fitting.groups.totals import Totals
from fitting.runs.sentences import interval, when

CONVERGED, NOT_CONVERGED, FAILED, PENDING = "converged", "not converged", "failed", "pending"
INTERVAL = ["q2.5", "q50", "q97.5"]
MAX_CURVES = 6  # groups whose whole projections are kept, to be drawn together


@dataclass(frozen=True, eq=False, repr=False)
class GroupedRun:
    """The result of a grouped study. Each table holds the file of the same name in its folder."""

    title: str
    simulated: bool
    groups: pd.DataFrame  # group, status, folder, verdict, reason
    estimates: pd.DataFrame  # a row for each group and parameter
    outlook: pd.DataFrame  # for each group and series: now, and at the horizon
    totals: pd.DataFrame  # of the series of counts; empty if there is none
    headlines: list[str]
    folder: Path | None

    @property
    def status(self) -> str:
        """The worst among the groups: `converged`, `not converged` or `failed`."""
        found = set(self.groups["status"])
        return next((status for status in (FAILED, NOT_CONVERGED) if status in found), CONVERGED)

    def __repr__(self) -> str:
        simulated = ", simulated data" * self.simulated
        return f"<GroupedRun {self.title!r}: {len(self.groups)} groups, {self.status}{simulated}>"

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>{escape(line)}</p>" for line in self.headlines)
        body = lines + self.groups.to_html(index=False, max_rows=20, border=0)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><h3>{escape(self.title)}</h3>{body}</div>'
        )


@dataclass(frozen=True)
class Gathered:
    """The result, and what else its page shows."""

    run: GroupedRun
    curves: dict[str, pd.DataFrame]  # each group's bands, if there are few groups
    findings: dict[str, list[tuple[str, str]]]  # of each group's verdict, with their advice
    total_lines: list[str]
    total_doubts: list[str]


def gather(groups: Groups, failures: dict[str, str], folder: Path) -> Gathered:
    """Reads one run at a time, in a fixed order, so that the sums round the same way."""
    rows, estimates, outlook, curves, findings = [], [], [], {}, {}
    totals = Totals(groups.study)
    for name in groups.names:
        try:
            if name in failures:
                raise InputError(failures[name])
            saved = read_saved(folder / folder_of(name))
        except InputError as error:
            rows.append((name, FAILED, "", "", str(error)))
            continue
        summary, verdict = saved.summary, saved.summary["verdict"]
        findings[name] = [(reason["finding"], reason["advice"]) for reason in verdict["reasons"]]
        reason = " ".join(finding for finding, _ in findings[name])
        rows.append((name, summary["status"], folder_of(name), verdict["level"], reason))
        estimates += [(name, *row) for row in _estimates(summary)]
        outlook += [(name, *row) for row in _outlook(summary)]
        totals.add(name, saved)
        if len(groups.observations) <= MAX_CURVES:
            curves[name] = saved.bands

    table = pd.DataFrame(rows, columns=["group", "status", "folder", "verdict", "reason"])
    parts = table[table["group"].isin(totals.parts)]
    sums = totals.table().assign(
        groups=len(parts),
        groups_left_out=len(table) - len(parts),
        groups_not_converged=(parts["status"] != CONVERGED).sum(),
        groups_unusable=(parts["verdict"] == "unusable").sum(),
    )
    lines = _total_lines(groups, totals, sums)
    doubts = _total_doubts(table, parts) if len(sums) else []
    floats = dict.fromkeys(INTERVAL, float)
    run = GroupedRun(
        groups.study.title,
        groups.simulated,
        table,
        pd.DataFrame(estimates, columns=["group", "name", *INTERVAL, "identified"]).astype(floats),
        pd.DataFrame(outlook, columns=["group", "series", "at", "start", "end", *INTERVAL]).astype(
            floats
        ),
        sums,
        [*_standing(groups, table), *lines, *doubts, "Projections are conditional on the model."],
        folder,
    )
    return Gathered(run, curves, findings, lines, doubts)


def _estimates(summary: dict[str, Any]) -> list[tuple]:
    if posterior := summary.get("posterior"):
        return [(k, *(v[q] for q in INTERVAL), v["identified"]) for k, v in posterior.items()]
    estimates = summary["least_squares"]["estimates"]
    return [(k, None, v["value"], None, v["note"] or "") for k, v in estimates.items()]


def _outlook(summary: dict[str, Any]) -> list[tuple]:
    found = summary["projection"]["series"]
    return [
        (series, at, *(found[series][key][column] for column in ("start", "end", *INTERVAL)))
        for series in summary["study"]["series"]
        for at, key in (("now", "now"), ("horizon", "end"))
    ]


def tally(column: pd.Series) -> str:
    """`18 converged, 2 failed`."""
    return ", ".join(f"{n:,} {word}" for word, n in column.value_counts().items() if word)


def _standing(groups: Groups, table: pd.DataFrame) -> list[str]:
    lines = ["SIMULATED DATA: these are not real observations."] * groups.simulated
    lines.append(f"Groups: {tally(table['status'])}.")
    if verdicts := tally(table["verdict"]):
        lines.append(f"Verdicts: {verdicts}.")
    for status in (FAILED, NOT_CONVERGED):
        if names := list(table["group"][table["status"] == status]):
            lines.append(f"{status.upper()}: {some(names)}.")
    return lines


def _total_lines(groups: Groups, totals: Totals, sums: pd.DataFrame) -> list[str]:
    lines, study = [], {"study": {"time_unit": groups.study.time_unit}}
    for series in groups.study.series:
        if series.name not in totals.series or not totals.parts:
            continue
        rows = sums[(sums["series"] == series.name) & (sums["kind"] == "expected")]
        if rows.empty:
            lines.append(f"{shorten(series.name)}: no total, since the groups share no period.")
            continue
        last = rows.iloc[-1].dropna().to_dict()
        count = f"{len(totals.parts):,} of {len(groups.names):,}"
        lines.append(
            f"{shorten(series.name)}, total of {count} groups: "
            f"{interval({'q50': None} | last, series.unit, '95% interval ')} {when(study, last)}."
        )
    return lines


def _total_doubts(table: pd.DataFrame, parts: pd.DataFrame) -> list[str]:
    converged = parts["status"] == CONVERGED
    doubts = [
        text.format(some(list(rows["group"])))
        for text, rows in (
            ("The total is incomplete: it leaves out {}.", table.drop(parts.index)),
            ("The total may be wrong: it includes {}, which did not converge.", parts[~converged]),
            (
                "The total may be wrong: it includes {}, with the verdict unusable.",
                parts[converged & (parts["verdict"] == "unusable")],
            ),
        )
        if len(rows)
    ]
    return [*doubts, INDEPENDENT]


INDEPENDENT = (
    "The total takes the groups as independent. What they share, such as a wrong model or prior "
    "or a national trend, does not average out, so the true uncertainty is wider."
)
