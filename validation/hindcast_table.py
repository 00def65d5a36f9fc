"""The hindcast's results: figures with their errors, and the targets that they must meet."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from validation.outcome import Outcome

FIGURES = ("score", "score_usual", "held_95", "held_95_usual", "held_50")
MIN_CONVERGED = 0.98
MAX_OVER_TREND = 1.15  # on a few series, the forecast's score over the trend's
MAX_HELD_LESS = 0.05  # and how much less often its band may hold


class Target(NamedTuple):
    set: str
    figure: str
    least: float
    most: float
    rival: str = "last value"  # whose score it is taken over
    publisher: str = ""


TARGETS = (
    Target("allergy", "score", 0, 0.82),
    Target("allergy", "held_95_usual", 0.92, 1),
    Target("long", "score", 0, 0.74),
    Target("long", "held_95", 0.92, 0.98),
    Target("long", "held_50", 0.44, 0.58),
    Target("simulated", "score", 0, 1.3, rival="model alone"),
    Target("months", "score", 0, 1, rival="Chronos-2"),
    Target("months", "held_95", 0.92, 0.98),
    Target("months", "held_95", 0.90, 1, publisher="malawi_dhis2"),
)


def figure(rows: pd.DataFrame, name: str, rival: pd.DataFrame) -> tuple[float, float]:
    """A score over the rival's on the same series, or a mean over them. It is a ratio of sums,
    with a standard error that is clustered by publisher."""
    bottom = rows["series"].map(rival.set_index("series")[name]) if "score" in name else 1
    sums = rows.assign(bottom=bottom).groupby("publisher")[[name, "bottom"]].sum()
    top, bottom = sums[name], sums["bottom"]
    ratio = top.sum() / bottom.sum()
    return ratio, np.sqrt(len(sums)) * (top - ratio * bottom).std() / bottom.sum()


def tables(results: pd.DataFrame) -> Iterator[str]:
    """For each set: every method on the series that were fitted, and on all; then by publisher."""
    for name, rows in results.groupby("set", sort=False):
        last, ours = (rows[rows["method"] == method] for method in ("last value", "forecast"))
        fitted = rows[rows["series"].isin(ours["series"])]
        yield _table(f"{name}, as fitted", fitted, "method", last)
        if len(ours) < len(last):
            rows = rows[~rows["method"].isin(["forecast", "model alone"])]
            yield _table(f"{name}, every series", rows, "method", last)
        if name != "simulated":
            whole = "forecast" if len(ours) == len(last) else "trend alone"
            yield _table(f"{name}, {whole}", rows[rows["method"] == whole], "publisher", last)


def _table(title: str, rows: pd.DataFrame, column: str, last: pd.DataFrame) -> str:
    table = {
        label: {"series": len(part)}
        | {
            name: "{:.3f} ± {:.3f}".format(*figure(part, name, last)).removesuffix(" ± nan")
            for name in FIGURES
        }
        for label, part in rows.groupby(column)
    }
    return pd.DataFrame(table).T.rename_axis(columns=title).to_string()


def outcomes(results: pd.DataFrame, method: str) -> Iterator[Outcome]:
    """Whether a method meets the targets of the sets that were run."""
    parts = dict(list(results.groupby(["set", "method"])))
    for target in TARGETS:
        if (target.set, method) in parts and (target.set, target.rival) in parts:
            rows = parts[target.set, method]
            rows = rows[rows["publisher"] == target.publisher] if target.publisher else rows
            value, _ = figure(rows, target.figure, parts[target.set, target.rival])
            over = f" over that of {target.rival}" if target.figure == "score" else ""
            yield Outcome(
                f"hindcast, {target.publisher or target.set}, {method}: {target.figure}{over}",
                target.least <= value <= target.most,
                f"{value:.3f} on {len(rows)} series, of {target.least} to {target.most} allowed",
            )
    if ("population", method) in parts and ("no-population", method) in parts:
        rows, without = parts["population", method], parts["no-population", method]
        value, _ = figure(rows := rows[rows["series"].isin(without["series"])], "score", without)
        detail = f"{value:.3f} of the score without it, on {len(rows)} series"
        yield Outcome(f"hindcast, population, {method}", value <= 1, detail)
    if len(fits := results[results["method"] == "forecast"]):
        converged = np.mean(fits["status"] == "converged")
        detail = f"{converged:.1%} of {len(fits)} fits"
        yield Outcome("hindcast, converged", converged >= MIN_CONVERGED, detail)


def beside_the_trend(results: pd.DataFrame) -> Iterator[Outcome]:
    """Whether the forecast does about as well as the trend alone, on the series that have both."""
    ours = results[results["method"] == "forecast"]
    trend = results[(results["method"] == "trend alone") & results["series"].isin(ours["series"])]
    ratio, _ = figure(ours, "score", trend)
    detail = f"{ratio:.3f} on {len(ours)} series, of {MAX_OVER_TREND} allowed"
    yield Outcome(
        "hindcast, the forecast's score over the trend's", ratio <= MAX_OVER_TREND, detail
    )
    held, usual = ours["held_95"].mean(), trend["held_95"].mean()
    detail = f"{held:.1%}, where the trend's held {usual:.1%}"
    yield Outcome("hindcast, the forecast's band", held >= usual - MAX_HELD_LESS, detail)
