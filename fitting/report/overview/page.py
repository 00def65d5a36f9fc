"""The overview of a grouped study: totals, verdicts, and the groups side by side."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from fitting.design.groups import some
from fitting.execution.status import CONVERGED, FAILED, NOT_CONVERGED
from fitting.report.drawing import Drawn, save, styled
from fitting.report.overview import curves, pooled, ranking, total
from fitting.report.pages import render
from fitting.report.rescaling import unit
from fitting.results.grouped import GroupedRun, Overview
from fitting.study.scenarios import BASELINE
from fitting.summary.groups import Roster
from fitting.summary.run import Frame
from fitting.text.groups import tally
from fitting.text.times import dates

# These keep the page of 2,000 groups under 5 MB. The CSV files hold everything.
MAX_SERIES, MAX_ESTIMATES, MAX_LINES, MAX_REASON = 4, 4000, 50, 240
MAX_POOLED = 8


def unfinished_page(roster: Roster) -> str:
    return render("overview.html", roster=roster, simulated=roster.simulated, run=None)


def overview_pages(
    overview: Overview, others: int, figures: Path, *links: Mapping[str, str]
) -> list[str]:
    """Draw the figures, and give the page once for each set of `links` to the groups' folders.

    `others` counts the folders that earlier fits left, and that this one does not show.
    """
    run, study, table = overview.run, overview.frame, overview.run.groups
    fitted = table[table["status"] != FAILED]
    present = list(study.series) if study else []
    series = present[:MAX_SERIES]
    converged = not (table["status"] == NOT_CONVERGED).any()
    with styled():
        pictures = {
            name: save(drawn, figures, f"overview-{name}", run.simulated, converged)
            for name, drawn in (_figures(overview, study, series) if study else ())
        }
    names = list(run.estimates["name"].unique())
    shown = names[: max(1, MAX_ESTIMATES // len(table))]
    estimates = run.estimates.set_index("name").loc[shown].reset_index().merge(fitted, on="group")
    about = defaultdict(list)
    for group, findings in overview.findings.items():
        for finding in findings:
            about[finding].append(group)
    page = partial(
        render,
        "overview.html",
        roster=run.members.roster,
        simulated=run.simulated,
        run=run,
        overview=overview,
        statuses=tally(table["status"]),
        verdicts=tally(table["verdict"]),
        tone=_tone(table),
        failed=table[table["status"] == FAILED].to_dict("records"),
        fitted=len(fitted),
        findings=sorted(about.items(), key=lambda item: -len(item[1])),
        series=[
            (name, unit(study, name), _outlook(study, name, overview.shown, fitted))
            for name in series
            if study
        ],
        estimates=estimates.to_dict("records"),
        more_series=len(present) > len(series),
        hidden=len(names) - len(shown),
        banded=run.outlook["q2.5"].notna().any(),
        pictures=pictures,
        troubles=run.members.roster.troubles,
        warnings=run.members.roster.warnings,
        others=others,
        some=some,
        max_lines=MAX_LINES,
        max_reason=MAX_REASON,
        subtotals=_subtotals(run, study),
    )
    return [page(links=own) for own in links]


def _figures(overview: Overview, study: Frame, series: list[str]) -> Iterator[tuple[str, Drawn]]:
    """Series are numbered, since their names are a user's text."""
    run = overview.run
    unusable = set(run.groups["group"][run.groups["verdict"] == "unusable"])
    for number, name in enumerate(series, start=1):
        if (run.totals["series"] == name).any():
            yield f"total-{number}", total.draw(study, name, run.totals, run.forecast)
        if overview.curves:
            drawn = curves.draw(study, name, overview, unusable)
        else:
            drawn = ranking.draw(study, name, overview, unusable)
        yield f"groups-{number}", drawn
    if pooling := overview.pooling:
        names = [name for name in (*pooling.spreads, *pooling.population) if name in pooling.alone]
        for number, name in enumerate(list(dict.fromkeys(names))[:MAX_POOLED], start=1):
            yield f"pooled-{number}", pooled.draw(name, run, pooling)


def _outlook(
    study: Frame, name: str, outlook: pd.DataFrame, fitted: pd.DataFrame
) -> list[dict[Any, Any]]:
    """Each fitted group, with its value of one series `now` and at the `horizon`."""
    rows = {row["group"]: row for row in fitted.to_dict("records")}
    found: Any
    for found in outlook[outlook["series"] == name].to_dict("records"):
        rows[found["group"]][found["at"]] = found | {
            "dates": dates(study, found["start"], found["end"])
        }
    return [row for row in rows.values() if "now" in row]


def _subtotals(run: GroupedRun, study: Frame | None) -> list[dict[Any, Any]]:
    """The baseline at the horizon, for each label that sums up several groups."""
    if run.subtotals is None or study is None:
        return []
    rows = run.subtotals[run.subtotals["scenario"] == BASELINE]
    several = rows.groupby("level")["groups"].transform("max") > 1
    last = rows[several].groupby(["level", "label", "series"], sort=False).tail(1)
    return [
        row | {"dates": dates(study, row["start"], row["end"])}
        for row in last.head(MAX_ESTIMATES).to_dict("records")
    ]


def _tone(table: pd.DataFrame) -> str:
    if (table["status"] != CONVERGED).any() or (table["verdict"] == "unusable").any():
        return "bad"
    return "good" if (table["verdict"] == "reliable").all() else "caution"
