"""Gather the groups' saved runs into one result."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from fitting.design.groups import Groups
from fitting.errors import InputError
from fitting.execution.status import CONVERGED, FAILED
from fitting.results.grouped import GroupedRun, Overview
from fitting.results.population import population_table, spread_lines
from fitting.store.members import read_saved
from fitting.store.names import folder_of
from fitting.study.scenarios import BASELINE
from fitting.summary.outlook import Course
from fitting.summary.quantiles import quantiles
from fitting.summary.run import Summary
from fitting.text.groups import standing
from fitting.workflows.groups.sentences import early_ends, total_doubts, total_lines
from fitting.workflows.groups.totals import PooledTotals, Totals

INTERVAL = ["q2.5", "q50", "q97.5"]
MAX_CURVES = 6  # groups whose whole projections are kept, to be drawn together


def aggregate(groups: Groups, failures: dict[str, str], folder: Path) -> Overview:
    """Reads one run at a time, in a fixed order, so that the sums round the same way."""
    rows, estimates, outlook, curves, findings = [], [], [], {}, {}
    totals = (PooledTotals if groups.study.pooled else Totals)(groups.study)
    forecasts, fans, alone, pooled = [], {}, [], None
    for name in groups.names:
        try:
            if name in failures:
                raise InputError(failures[name])
            saved = read_saved(folder / folder_of(name))
        except InputError as error:
            rows.append((name, FAILED, "", "", str(error)))
            continue
        summary, verdict = saved.summary, saved.summary.verdict
        findings[name] = [(reason.finding, reason.advice) for reason in verdict.reasons]
        reason = " ".join(finding for finding, _ in findings[name])
        rows.append((name, summary.status, folder_of(name), verdict.level, reason))
        estimates += [(name, *row) for row in _estimates(summary)]
        outlook += [(name, *row) for row in _outlook(summary.projection.series, summary)]
        forecasts += [(name, *row) for row in _outlook(summary.forecast or {}, summary)]
        totals.add(name, saved)
        if summary.pooling:
            pooled = summary  # every group holds the same population
            alone += [
                (name, key, x.low, x.median, x.high, summary.pooling.alone_converged)
                for key, x in summary.pooling.alone.items()
            ]
        if len(groups.observations) <= MAX_CURVES:
            curves[name] = saved.bands[saved.bands["kind"] == "expected"]
            if saved.forecast is not None:
                paths = saved.forecast.loc[BASELINE]
                fans[name] = paths.index.to_frame(index=False).assign(**quantiles(paths.to_numpy()))

    pooling, population = (pooled.pooling, population_table(pooled)) if pooled else (None, None)
    table = pd.DataFrame(rows, columns=["group", "status", "folder", "verdict", "reason"])
    parts = table[table["group"].isin(totals.parts)]
    counts = {
        "groups": len(parts),
        "groups_left_out": len(table) - len(parts),
        "groups_not_converged": (parts["status"] != CONVERGED).sum(),
        "groups_unusable": (parts["verdict"] == "unusable").sum(),
    }
    sums, ahead = totals.table().assign(**counts), totals.forecast().assign(**counts)
    lines = total_lines(groups, totals, sums, ahead)
    doubts = total_doubts(table, parts, bool(len(ahead)), bool(pooling)) if len(sums) else []
    doubts = doubts and early_ends(groups, totals.parts) + doubts
    floats, columns = dict.fromkeys(INTERVAL, float), ["group", "series", "at", "start", "end"]
    projected, forecast = (
        pd.DataFrame(rows, columns=[*columns, *INTERVAL]).astype(floats)
        for rows in (outlook, forecasts)
    )
    spreads = spread_lines(pooling, "group") if pooling else []
    run = GroupedRun(
        groups.study.title,
        groups.simulated,
        table,
        pd.DataFrame(estimates, columns=["group", "name", *INTERVAL, "identified"]).astype(floats),
        projected,
        sums,
        [
            *standing(groups.simulated, table),
            *lines,
            *doubts,
            *spreads,
            "Projections are conditional on the model.",
        ],
        folder,
        ahead if len(ahead) else None,
        population,
        pd.DataFrame(alone, columns=["group", "name", *INTERVAL, "converged"]) if alone else None,
    )
    if len(forecast) == len(projected) > 0:
        return Overview(run, fans, forecast, True, findings, lines, doubts, pooling)
    return Overview(run, curves, projected, False, findings, lines, doubts, pooling)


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
