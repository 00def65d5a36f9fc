"""Forecasts from an earlier cut of the data, beside what was then observed."""

import numpy as np
import pandas as pd

from fitting.report import rescaling
from fitting.report.drawing import BLUE, GREEN, GREY, ORANGE, RED, Drawn
from fitting.report.figures.marks import points, time_label
from fitting.report.figures.sheet import legend, name_axis, sheet
from fitting.results.run import Run

MAX_SERIES = 8
METHODS = {  # the colour, the marker and the place beside the observation
    "forecast": (RED, "D", -2),
    "model": (BLUE, "o", -1),
    "last value": (ORANGE, "s", 1),
    "linear trend": (GREEN, "^", 2),
}


def draw(run: Run) -> Drawn:
    """From the earliest origin alone, whose forecasts reach furthest."""
    study, backtest = run.results.study, run.results.backtest
    names = list(backtest.series)[:MAX_SERIES]
    foot = f"{time_label(study)} (medians and 95% bands)"
    figure, panels = sheet(run, names, 1 if len(names) < 3 else 2, 2.1, foot, legend_rows=2)
    for name, axes in zip(names, panels, strict=True):
        own = [each for each in backtest.forecasts if each.series == name]
        own = [each for each in own if each.origin == own[0].origin]
        seen = rescaling.observed(run, name)
        points(axes, seen)
        axes.axvline(own[0].origin, color=GREY, lw=0.9, ls=":", label="fitted up to here")
        apart = np.ptp(seen["middle"]) / len(seen) / 6
        for method in backtest.series[name].crps:
            colour, marker, shift = METHODS[method]
            rows = pd.DataFrame([each.to_json() | getattr(each, method) for each in own])
            band = rescaling.rescaled(study, name, rows)
            times = band["middle"] + shift * apart
            axes.vlines(times, band["q2.5"], band["q97.5"], color=colour, lw=1.2)
            axes.plot(times, band["q50"], marker, ms=4, color=colour, label=method)
        name_axis(axes, rescaling.unit(study, name))
    legend(figure)
    return figure, "Forecasts from the earliest cut of the data, beside what was then observed."
