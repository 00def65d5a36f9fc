"""What the figures over time share: bands, observations and the end of the data."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from fitting.report import readings
from fitting.report.drawing import BLUE, GREY, INK, ORANGE, RED
from fitting.report.figures.sheet import name_axis, sheet
from fitting.report.rescaling import left_out, observed, unit
from fitting.report.ticks import calendar_ticks
from fitting.results.run import Run
from fitting.summary.run import Frame
from fitting.text.times import on_calendar

BANDS = {95: ("q2.5", "q97.5", 0.18), 80: ("q10", "q90", 0.33), 50: ("q25", "q75", 0.5)}
CROWDED = 80  # observations; more are drawn small, and as pixels in the SVG


def close_ups(run: Run, names: list[str]) -> tuple[Figure, list[Axes]]:
    """A panel for each series, for the time that the data cover."""
    return sheet(run, names, 1 if len(names) < 4 else 2, 1.85, time_label(run.results.study))


def tint(colour: str, strength: float) -> str:
    """Paler, yet opaque, so that a band has the colour of its key in the legend."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def fan(axes: Axes, rows: pd.DataFrame, colour: str = BLUE, line: str = "expected") -> None:
    """The median, and the 50, 80 and 95% bands if there are any."""
    axes.plot(rows["middle"], rows["q50"], color=colour, lw=1.6, label=line)
    readings.note(axes, line, rows)
    for level, (low, high, strength) in BANDS.items():
        if (rows[high] > rows[low]).any():
            style: Any = {"color": tint(colour, strength), "lw": 0, "label": f"{level}% band"}
            axes.fill_between(rows["middle"], rows[low], rows[high], **style)


def outline(axes: Axes, rows: pd.DataFrame, colour: str, name: str) -> None:
    """The edges of the 95% band, if there is one."""
    if rows["q97.5"].notna().any():
        axes.plot(rows["middle"], rows["q2.5"], color=colour, lw=0.9, ls="--", label=name)
        axes.plot(rows["middle"], rows["q97.5"], color=colour, lw=0.9, ls="--")


def beside(axes: Axes, rows: pd.DataFrame, name: str, colour: str = ORANGE) -> None:
    """A second median, with the edges of its 95% band."""
    axes.plot(rows["middle"], rows["q50"], color=colour, lw=1.2, label=name)
    outline(axes, rows, colour, "its 95% band")
    readings.note(axes, name, rows)


def points(axes: Axes, rows: pd.DataFrame, colour: str = INK, name: str = "observed") -> None:
    """Each observation across its own period."""
    readings.note(axes, name, rows)
    crowded = len(rows) > CROWDED
    style: Any = {"color": colour, "rasterized": crowded, "zorder": 3}
    for column, marker, face, text in (
        ("value", "o", colour, name),
        ("below", "v", "white", "below this value"),
    ):
        if len(shown := rows[rows[column].notna()]):
            size = (1.5 if crowded else 3.5) * (1 if column == "value" else 1.6)
            axes.hlines(shown[column], shown["start"], shown["end"], lw=0.7, **style)
            axes.plot(
                shown["middle"], shown[column], marker, ms=size, mfc=face, label=text, **style
            )


def data(axes: Axes, run: Run, name: str) -> None:
    """The observations that were fitted, those that were left out, and the steps among them."""
    points(axes, observed(run, name))
    if len(rows := left_out(run, name)):
        axes.plot(rows["middle"], rows["value"], "x", ms=4, color=RED, zorder=3, label="left out")
    for step in run.results.study.steps:
        if step.series == name and step.measured:
            axes.axvline(step.at, color=RED, lw=0.9, ls="-.", zorder=2, label="declared step")


def ranges(axes: Axes, rows: pd.DataFrame, prefix: str, colour: str, name: str) -> None:
    """A bar for the 95% interval of each observation."""
    crowded = len(rows) > CROWDED
    low, high, width = rows[f"{prefix}q2.5"], rows[f"{prefix}q97.5"], 1.5 if crowded else 4
    style: Any = {"color": tint(colour, 0.4), "rasterized": crowded, "zorder": 1}
    axes.vlines(rows["middle"], low, high, lw=width, label=name, **style)


def frame(axes: Axes, study: Frame, name: str | None = None) -> None:
    """Finish a panel that runs to the horizon: from zero, with the end of the data marked."""
    axes.axvline(study.data_end, color=GREY, lw=0.9, ls=":", label="end of data")
    if axes.dataLim.y0 >= 0 and axes.dataLim.y1 > 0:
        axes.set_ylim(0, 1.06 * axes.dataLim.y1)
    if name is not None:
        name_axis(axes, unit(study, name))
    calendar_ticks(axes, study)
    readings.offer(axes, study)


def time_label(study: Frame) -> str:
    dated = on_calendar(study, study.start) and study.step < 1
    return "date" if dated else study.time_unit


def projection_label(run: Run) -> str:
    """A figure may be shown without its page, so it carries the caveat itself."""
    subject = "bands are" if run.posterior else "one curve, with no uncertainty;"
    return f"{time_label(run.results.study)} ({subject} conditional on the model)"
