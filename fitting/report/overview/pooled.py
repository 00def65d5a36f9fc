"""One pooled parameter in each group, fitted alone and together with the others."""

import numpy as np

from fitting.report.drawing import BLUE, GREEN, GREY, Drawn, canvas, label
from fitting.report.figures.sheet import WIDTH, fitted
from fitting.report.overview.ranking import MAX_NAMED
from fitting.report.ticks import value_ticks
from fitting.results.grouped import GroupedRun
from fitting.summary.estimates import Pooling


def draw(name: str, run: GroupedRun, pooling: Pooling) -> Drawn:
    assert run.alone is not None
    together, alone = (t[t["name"] == name].set_index("group") for t in (run.estimates, run.alone))
    order = alone["q50"].sort_values().index
    named, places = len(order) <= MAX_NAMED, np.arange(len(order))
    figure = canvas(WIDTH, max(3.0, 1.3 + 0.2 * len(order)) if named else 4.5)
    axes = figure.subplots()
    if new := pooling.new_member.get(name):
        axes.axvspan(
            new.low or 0, new.high or 0, color=GREEN, alpha=0.12, lw=0, label="a new group"
        )
    for table, shift, colour, text in (
        (alone, 0.17, GREY, "alone"),
        (together, -0.17, BLUE, "pooled"),
    ):
        rows, y = table.loc[order], places + shift
        axes.hlines(y, rows["q2.5"], rows["q97.5"], color=colour, alpha=0.7 if named else 0.3)
        axes.plot(rows["q50"], y, "o", color=colour, markersize=3 if named else 1, label=text)
    if named:
        axes.set_yticks(places, [fitted(group, 24) for group in order])
    if alone["q2.5"].min() > 0 and alone["q97.5"].max() > 20 * alone["q2.5"].min():
        axes.set_xscale("log")
    value_ticks(axes.xaxis, 5)
    axes.set(title=label(name, 32), ylim=(-0.7, len(order) - 0.3))
    figure.legend(loc="outside lower center", ncols=3)
    return figure, f"{label(name)} in each group, fitted alone and pooled, with 95% intervals."
