"""Many groups in one panel: the projection of each at its horizon, ranked."""

from collections.abc import Collection

import numpy as np

from fitting.report.drawing import BLUE, RED, Drawn, canvas, label
from fitting.report.figures.sheet import WIDTH, fitted
from fitting.report.overview.panel import basis
from fitting.report.rescaling import unit
from fitting.report.ticks import value_ticks
from fitting.results.grouped import Overview
from fitting.summary.run import Frame
from fitting.text.times import when

MAX_NAMED = 40  # groups on the axis


def draw(study: Frame, name: str, overview: Overview, unusable: Collection[str]) -> Drawn:
    outlook = overview.shown
    rows = outlook[(outlook["series"] == name) & (outlook["at"] == "horizon")].sort_values("q50")
    named = len(rows) <= MAX_NAMED
    figure = canvas(WIDTH, max(3.8, 1.2 + 0.2 * len(rows) * named))
    axes, places = figure.subplots(), np.arange(len(rows))
    doubted = rows["group"].isin(unusable).to_numpy()
    for chosen, colour, text in ((~doubted, BLUE, ""), (doubted, RED, "unusable")):
        part, y = rows[chosen], places[chosen]
        axes.hlines(y, part["q2.5"], part["q97.5"], color=colour, alpha=0.6 if named else 0.2)
        axes.plot(part["q50"], y, "o", color=colour, markersize=4 if named else 1, label=text)
    if doubted.any():
        axes.legend(loc="lower right")
    if named:
        axes.set_yticks(places, [fitted(group, 24) for group in rows["group"]])
    else:
        axes.set_ylabel("groups, ranked")
    value_ticks(axes.xaxis, 5)
    ends = {when(study, *period) for period in rows[["start", "end"]].to_numpy()}
    title = f"{label(name, 24)}, {ends.pop() if len(ends) == 1 else 'at each group’s own horizon'}"
    axes.set(title=title, xlabel=f"{label(unit(study, name), 24)} ({basis(overview.forecast)})")
    return figure, f"Each group’s outlook for {label(name)} at its horizon, ranked."
