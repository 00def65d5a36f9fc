"""The figures of what `allerfit assess` added to a run."""

from pathlib import Path

import numpy as np
import pandas as pd

from fitting.report import rescaling
from fitting.report.drawing import BLUE, GREEN, GREY, ORANGE, RED, Picture, log_ticks, save
from fitting.report.figures.marks import points, time_label
from fitting.report.figures.sheet import Drawn, few_ticks, legend, name_axis, sheet
from fitting.runs.run import Run

MAX_PROFILES, MAX_SERIES = 24, 8
METHODS = {"model": (BLUE, "o"), "last value": (ORANGE, "s"), "linear trend": (GREEN, "^")}


def assessed_pictures(run: Run, folder: Path) -> dict[str, Picture]:
    """Saved in `folder`; none if the run has not been assessed. Call it inside `styled()`."""
    pictures, marks = {}, (run.summary["simulated_data"], run.status == "converged")
    for name, key, draw in (
        ("profiles", "parameters", _profiles),
        ("backtest", "series", _backtest),
    ):
        if run.summary.get(name, {}).get(key):
            figure, alt = draw(run)
            pictures[name] = save(figure, folder, name, alt, *marks)
    return pictures


def _profiles(run: Run) -> Drawn:
    profiles = run.summary["profiles"]
    names, threshold = list(profiles["parameters"])[:MAX_PROFILES], profiles["threshold"]
    foot = "the value at which the parameter is held"
    figure, panels = sheet(run, names, 3, 1.35, foot, left=0.45)
    for name, axes in zip(names, panels, strict=True):
        found = profiles["parameters"][name]
        values, rise = (np.array(found[key], dtype=float) for key in ("values", "rise"))
        rise = np.nan_to_num(rise, nan=10 * threshold)  # an impossible value
        axes.plot(values, rise, ".-", ms=3, lw=1.2, color=BLUE, label="loss of fit")
        axes.axhline(threshold, color=RED, lw=0.9, ls="--", label="95% limit")
        ends = [found[side] for side in ("lower", "upper") if not isinstance(found[side], str)]
        axes.plot(ends, [threshold] * len(ends), "o", ms=4, color=RED, label="end of the interval")
        axes.set_ylim(-0.1 * threshold, 1.6 * threshold)
        name_axis(axes, "deviance")
        positive = values[values > 1e-9 * abs(values).max()]  # an estimate may have sunk to zero
        if values.min() >= 0 and len(positive) and positive.max() > 300 * positive.min():
            axes.set_xscale("log")
            axes.set_xlim(positive.min() / 2, positive.max() * 2)
            log_ticks(axes.xaxis)
            low, high = np.ceil(np.log10(positive.min())), np.floor(np.log10(positive.max()))
            axes.set_xticks(10 ** np.linspace(low, high, 3).round())  # no more fit side by side
        else:
            few_ticks(axes.xaxis, 3)
    legend(figure)
    return figure, (
        "How much worse the best fit becomes as each parameter is held at other values. "
        "Where a curve stays under the dashed line, the data set no bound."
    )


def _backtest(run: Run) -> Drawn:
    """From the earliest origin alone, whose forecasts reach furthest."""
    backtest = run.summary["backtest"]
    names = list(backtest["series"])[:MAX_SERIES]
    foot = f"{time_label(run)} (medians and 95% bands)"
    figure, panels = sheet(run, names, 1 if len(names) < 3 else 2, 2.1, foot, legend_rows=2)
    for name, axes in zip(names, panels, strict=True):
        own = [each for each in backtest["forecasts"] if each["series"] == name]
        own = [each for each in own if each["origin"] == own[0]["origin"]]
        seen = rescaling.observed(run, name)
        points(axes, seen)
        axes.axvline(own[0]["origin"], color=GREY, lw=0.9, ls=":", label="fitted up to here")
        apart = np.ptp(seen["middle"]) / len(seen) / 6
        for shift, (method, (colour, marker)) in zip((-1, 1, 2), METHODS.items(), strict=True):
            band = rescaling.rescaled(run, name, pd.DataFrame([x | x[method] for x in own]))
            times = band["middle"] + shift * apart
            axes.vlines(times, band["q2.5"], band["q97.5"], color=colour, lw=1.2)
            axes.plot(times, band["q50"], marker, ms=4, color=colour, label=method)
        name_axis(axes, rescaling.unit(run, name))
    legend(figure)
    return figure, "Forecasts from the earliest cut of the data, beside what was then observed."
