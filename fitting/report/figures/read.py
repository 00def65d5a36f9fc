"""The observations as they were read, before any fit."""

import pandas as pd

from fitting.report.drawing import BLUE, COLOURS, Drawn, canvas, label
from fitting.report.figures.sheet import WIDTH, fitted
from fitting.report.ticks import few_ticks, value_ticks
from fitting.wording import listing

MAX_SERIES = 4


def draw(table: pd.DataFrame) -> Drawn:
    """A line for each group or condition, which has a colour if there are few."""
    names = list(table["series"].unique())[:MAX_SERIES]
    parts = table.get("group", table.get("condition", pd.Series("", table.index)))
    few = parts.nunique() <= len(COLOURS)
    colours = dict(zip(parts.unique(), COLOURS, strict=False)) if few else {}
    figure, lines = canvas(WIDTH, 0.8 + 1.8 * len(names)), {}
    for name, axes in zip(names, figure.subplots(len(names), squeeze=False).ravel(), strict=True):
        for part, rows in table[table["series"] == name].groupby(parts, sort=False):
            times, hidden = (rows["start"] + rows["end"]) / 2, rows["censored"].astype(bool)
            colour, size = colours.get(part, BLUE), 3.5 if len(rows) < 80 and colours else 1.2
            values = rows["value"].mask(hidden)
            (lines[part],) = axes.plot(times, values, "o-", color=colour, ms=size, lw=0.6)
            axes.plot(times[hidden], rows["value"][hidden], "v", color=colour, mfc="white")
        axes.set(title=label(name), ylim=(0 if axes.dataLim.y0 >= 0 else None, None))
        few_ticks(axes.xaxis, 7)
        value_ticks(axes.yaxis, 4)
    if len(colours) > 1:
        keys = [fitted(str(part), 20) for part in lines]
        figure.legend(lines.values(), keys, loc="outside lower center", ncols=3)
    return figure, f"The values of {listing(names)} over time, as they were read."
