"""A grouped run's findings in plain sentences."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from fitting.design.groups import some
from fitting.errors import shorten
from fitting.execution.status import CONVERGED, FAILED, NOT_CONVERGED
from fitting.study.scenarios import BASELINE
from fitting.summary.groups import Sharing
from fitting.summary.records import Interval
from fitting.summary.run import Frame, Summary
from fitting.text.sentences import interval, what_changed
from fitting.text.times import when
from fitting.wording import counted, listing, notice

INDEPENDENT = (
    "The total takes the groups as independent. What they share, such as a wrong model or prior "
    "or a national trend, does not average out, so the true uncertainty is wider."
)
TOGETHER = (
    "The forecast allows for a wrong model, and lets the groups rise and fall together, mostly "
    "as far as they have so far. The projected total takes them as independent, so is too narrow."
)
POOLED = (
    "Plan on the forecast: it allows for a wrong model, and lets the groups rise and fall "
    "together, mostly as far as they have so far. The projected total takes the model as right, "
    "and allows only for doubt about its parameters, shared ones included."
)


class TotalLine(NamedTuple):
    text: str
    leads: bool = True  # whether it is the answer, and not a scenario or the model beside that


def tally(column: pd.Series) -> str:
    """`18 converged, 2 failed`."""
    return ", ".join(f"{n:,} {word}" for word, n in column.value_counts().items() if word)


def standing(simulated: bool, table: pd.DataFrame) -> list[str]:
    lines = notice(simulated)
    lines.append(f"Groups: {tally(table['status'])}.")
    if verdicts := tally(table["verdict"]):
        lines.append(f"Verdicts: {verdicts}.")
    for status in (FAILED, NOT_CONVERGED):
        if names := list(table["group"][table["status"] == status]):
            lines.append(f"{status.upper()}: {some(names)}.")
    return lines


def total_lines(
    study: Frame,
    parts: list[str],
    holders: Mapping[str, list[str]],
    sums: pd.DataFrame,
    ahead: pd.DataFrame,
) -> list[TotalLine]:
    """`parts` are the groups in the totals, and `holders` those that have each series."""
    lines = []
    for series, holding in holders.items():
        name, rows = shorten(series), sums[sums["series"] == series]
        if lacking := sorted({*parts} - {*holding}, key=parts.index):
            lines.append(
                TotalLine(f"{name}: no total, since it is not in the data of {some(lacking)}.")
            )
        elif rows.empty:
            lines.append(TotalLine(f"{name}: no total, since the groups share no period."))
        else:
            forecasts = ahead[ahead["series"] == series].groupby("scenario", sort=False).last()
            for scenario, row in forecasts.iterrows():
                under = "" if scenario == BASELINE else f" under “{scenario}”"
                lines.append(TotalLine(_total(study, series, "forecast", under, row), not under))
            last = rows[rows["kind"] == "expected"].iloc[-1]
            lines.append(TotalLine(_total(study, series, "projected", "", last), forecasts.empty))
    return lines


def _total(study: Frame, series: str, kind: str, under: str, row: pd.Series) -> str:
    count = f"{row['groups']:,} of {row['groups'] + row['groups_left_out']:,} groups"
    found = interval(Interval.of(dict(row)), study.series[series].unit, "95% interval ")
    period = when(study, row["start"], row["end"])
    return f"{shorten(series)}, {kind} total of {count}{under}: {found} {period}."


def total_doubts(table: pd.DataFrame, summed: list[str], forecast: bool, pooled: bool) -> list[str]:
    parts = table[table["group"].isin(summed)]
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
    return [*doubts, POOLED if pooled else TOGETHER if forecast else INDEPENDENT]


def shared_lines(sharing: Mapping[str, Sharing], closed: list[str]) -> list[str]:
    """What the forecast's total rests on."""
    found = [
        f"{each.correlations[0]:.2f} for {shorten(name)}"
        for name, each in sharing.items()
        if each.weights[0]
    ]
    lines = [f"The total counts 0 for {some(closed)}, listed as closed."] if closed else []
    if found:
        lines.append(f"The groups' past changes have a correlation of {listing(found)}.")
    return lines


def early_ends(ends: Mapping[str, float], one: Summary) -> list[str]:
    """`ends` says where each group's data end, and `one` is any group's summary."""
    latest = max(ends.values(), default=0)
    if not (early := [name for name, end in ends.items() if end < latest - 1e-6]):
        return []
    now = any(scenario.begin == one.study.data_end for scenario in one.scenarios)
    also = ', and a scenario from "now" begins earlier there; give it a date instead' if now else ""
    return [f"The data of {some(early)} end before the others', so the total ends early{also}."]


def backtest_lines(found: Mapping[str, Mapping[str, int]]) -> list[str]:
    """`found` has, for each series, the `groups` and `values` tested and what each method held."""
    lines = []
    for series, counts in found.items():
        lines.append(
            f"Backtest of {shorten(series)} in {counted(counts['groups'], 'group')}: the model's "
            f"95% bands held {counts['model']:,} of {counted(counts['values'], 'later value')}"
            + (
                f", and the forecast's held {counts['forecast']:,}."
                if "forecast" in counts
                else "."
            )
        )
    return lines or ["No group has enough observations for a backtest."]


def changed(study: Frame | None, changes: Mapping[str, Any]) -> list[str]:
    """What a refit changed, in brief."""
    groups, lines = changes["groups"], what_changed(changes)
    for key, words in (
        ("added", "New"),
        ("missing", "No longer in the data"),
        ("failed", "Failed"),
        ("returned", "Fitted, after failing before"),
    ):
        lines += [f"{words}: {some(groups[key])}."] if groups[key] else []
    if groups["surprised"]:
        lines.append(
            f"Surprise: the new data of {some(groups['surprised'])} fell outside the 95% band of "
            "the last fit's model more often than chance explains."
        )
    kind, moves = (
        ("forecast", changes["forecast"])
        if changes["forecast"]
        else ("projected", changes["projection"])
    )
    for name, move in moves.items() if study else ():
        assert study
        before, after = (interval(Interval.of(move[key])) for key in ("before", "after"))
        period = when(study, move["start"], move["end"])
        lines.append(f"The {kind} total of `{name}` {period} went from {before} to {after}.")
    if moves and any(groups[key] for key in ("added", "missing", "failed", "returned")):
        lines.append("The two totals may not be of the same groups.")
    return lines
