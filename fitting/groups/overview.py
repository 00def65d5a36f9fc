"""The overview of a grouped study: totals, verdicts, and the groups side by side."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from fitting.errors import shorten
from fitting.groups.figures import MAX_SERIES, overview_pictures
from fitting.groups.result import CONVERGED, FAILED, Gathered
from fitting.groups.sentences import tally
from fitting.report.drawing import styled
from fitting.report.pages import render
from fitting.runs.sentences import interval
from fitting.study.groups import Groups, some
from fitting.wording import period

# These keep the page of 2,000 groups under 5 MB. The CSV files hold everything.
MAX_CELLS, MAX_LINES, MAX_REASON = 30_000, 50, 240
MARKS = {"weak": " †", "structural": " ‡", "flat": " ‡"}


def unfinished_page(groups: Groups) -> str:
    return render("overview.html", study=groups.study, simulated=groups.simulated, run=None)


def overview_page(groups: Groups, gathered: Gathered, others: int, figures: Path) -> str:
    """`others` counts the folders that earlier fits left, and that this one does not show."""
    run, study = gathered.run, groups.study
    series, table = study.series[:MAX_SERIES], run.groups
    fitted = table[table["status"] != FAILED]
    names = list(run.estimates["name"].unique())
    shown = names[: max(1, MAX_CELLS // len(table))]
    estimates = run.estimates[run.estimates["name"].isin(shown)].to_dict("records")
    outlook = run.outlook[run.outlook["series"].isin([each.name for each in series])]
    cells: dict[str, dict[Any, str]] = defaultdict(dict)
    for row in estimates:
        cells[row["group"]][row["name"]] = _interval(row) + MARKS.get(row["identified"], "")
    for row in outlook.to_dict("records"):
        text = f"{period(row['start'], row['end'])}: {_interval(row)}"
        cells[row["group"]][row["series"], row["at"]] = text
    about = defaultdict(list)
    for name, findings in gathered.findings.items():
        for finding in findings:
            about[finding].append(name)
    with styled():
        totals, comparisons = overview_pictures(groups, gathered, figures)
    return render(
        "overview.html",
        study=study,
        simulated=run.simulated,
        run=run,
        gathered=gathered,
        statuses=tally(table["status"]),
        verdicts=tally(table["verdict"]),
        tone=_tone(table),
        failed=list(table[table["status"] == FAILED].itertuples()),
        fitted=list(fitted.itertuples()),
        findings=sorted(about.items(), key=lambda item: -len(item[1])),
        series=series,
        parameters=shown,
        hidden=len(names) - len(shown),
        banded=run.outlook["q2.5"].notna().any(),
        cells=cells,
        totals=totals,
        comparisons=comparisons,
        warnings=groups.remarks("warnings"),
        others=others,
        shorten=shorten,
        some=some,
        max_lines=MAX_LINES,
        max_reason=MAX_REASON,
    )


def _interval(row: dict[Any, Any]) -> str:
    return interval(row if pd.notna(row["q2.5"]) else {"q50": row["q50"]})


def _tone(table: pd.DataFrame) -> str:
    if (table["status"] != CONVERGED).any() or (table["verdict"] == "unusable").any():
        return "bad"
    return "good" if (table["verdict"] == "reliable").all() else "caution"
