"""The profile likelihood of each parameter."""

import numpy as np

from fitting.report.drawing import BLUE, RED, Drawn
from fitting.report.figures.sheet import legend, name_axis, sheet
from fitting.report.ticks import value_ticks
from fitting.results.run import Run

MAX_PROFILES = 24


def draw(run: Run) -> Drawn:
    profiles = run.results.profiles
    names, threshold = list(profiles.parameters)[:MAX_PROFILES], profiles.threshold or 0
    foot = "the value at which the parameter is held"
    figure, panels = sheet(run, names, 3, 1.35, foot, left=0.45)
    for name, axes in zip(names, panels, strict=True):
        found = profiles.parameters[name]
        values, rise = np.array([found.values, found.rise], dtype=float)
        rise = np.nan_to_num(rise, nan=10 * threshold)  # an impossible value
        axes.plot(values, rise, ".-", ms=3, lw=1.2, color=BLUE, label="loss of fit")
        axes.axhline(threshold, color=RED, lw=0.9, ls="--", label="95% limit")
        ends = [end for end in (found.lower, found.upper) if isinstance(end, float)]
        axes.plot(ends, [threshold] * len(ends), "o", ms=4, color=RED, label="end of the interval")
        axes.set_ylim(-0.1 * threshold, 1.6 * threshold)
        name_axis(axes, "deviance")
        positive = values[values > 1e-9 * abs(values).max()]  # an estimate may have sunk to zero
        if values.min() >= 0 and len(positive) and positive.max() > 300 * positive.min():
            axes.set_xscale("log")
            axes.set_xlim(positive.min() / 2, positive.max() * 2)
            value_ticks(axes.xaxis)
            low, high = np.ceil(np.log10(positive.min())), np.floor(np.log10(positive.max()))
            axes.set_xticks(10 ** np.linspace(low, high, 3).round())  # no more fit side by side
        else:
            value_ticks(axes.xaxis)
    legend(figure)
    return figure, (
        "How much worse the best fit becomes as each parameter is held at other values. "
        "Where a curve stays under the dashed line, the data set no bound."
    )
