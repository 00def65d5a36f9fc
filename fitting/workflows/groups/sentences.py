"""A grouped study's findings in plain sentences."""

import pandas as pd

from fitting.design.groups import Groups, some
from fitting.errors import shorten
from fitting.execution.status import CONVERGED
from fitting.results.grouped import frame_of
from fitting.study.scenarios import BASELINE
from fitting.summary.records import Interval
from fitting.text.sentences import interval
from fitting.text.times import when
from fitting.workflows.groups.totals import Totals

INDEPENDENT = (
    "The total takes the groups as independent. What they share, such as a wrong model or prior "
    "or a national trend, does not average out, so the true uncertainty is wider."
)


TOGETHER = (
    "The forecast allows for a wrong model, and takes the groups to rise and fall together, so its "
    "band errs on the wide side. The projected total takes them as independent, so is too narrow."
)
POOLED = (
    "Plan on the forecast: it allows for a wrong model, and takes the groups to rise and fall "
    "together. The projected total takes the model as right, and allows only for doubt about its "
    "parameters, shared ones included."
)


def total_lines(
    groups: Groups, totals: Totals, sums: pd.DataFrame, ahead: pd.DataFrame
) -> list[str]:
    lines, study = [], frame_of(groups)
    count = f"{len(totals.parts):,} of {len(groups.names):,} groups"
    for series in groups.study.series:
        if series.name not in totals.series or totals.lacking[series.name] == totals.parts:
            continue
        name, rows = shorten(series.name), sums[sums["series"] == series.name]
        if lacking := totals.lacking[series.name]:
            lines.append(f"{name}: no total, since it is not in the data of {some(lacking)}.")
            continue
        if rows.empty:
            lines.append(f"{name}: no total, since the groups share no period.")
            continue
        forecasts = ahead[ahead["series"] == series.name].groupby("scenario", sort=False).last()
        ends = {
            f"forecast total of {count}" + ("" if key == BASELINE else f" under “{key}”"): row
            for key, row in forecasts.iterrows()
        } | {f"projected total of {count}": rows[rows["kind"] == "expected"].iloc[-1]}
        for what, row in ends.items():
            found = interval(Interval.of(dict(row)), series.unit, "95% interval ")
            lines.append(f"{name}, {what}: {found} {when(study, row['start'], row['end'])}.")
    return lines


def total_doubts(
    table: pd.DataFrame, parts: pd.DataFrame, forecast: bool, pooled: bool
) -> list[str]:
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


def early_ends(groups: Groups, parts: list[str]) -> list[str]:
    ends = {name: groups.observations[name].table["end"].max() for name in parts}
    latest = max(ends.values())
    if not (early := [name for name, end in ends.items() if end < latest - 1e-6]):
        return []
    now = any(each.get("from") == "now" for each in groups.study.document.get("scenario", []))
    also = ', and a scenario from "now" begins earlier there; give it a date instead' if now else ""
    return [f"The data of {some(early)} end before the others', so the total ends early{also}."]
