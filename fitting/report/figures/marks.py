"""What the figures over time share: bands, observations and the end of the data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

from fitting.report.drawing import BLUE, GREY, INK
from fitting.report.figures.sheet import name_axis
from fitting.report.rescaling import unit
from fitting.runs.run import Run
from fitting.runs.sentences import dates, on_calendar

BANDS = {95: ("q2.5", "q97.5", 0.18), 80: ("q10", "q90", 0.33), 50: ("q25", "q75", 0.5)}
CROWDED = 80  # observations; more are drawn small, and as pixels in the SVG


def tint(colour: str, strength: float) -> str:
    """Paler, yet opaque, so that a band has the colour of its key in the legend."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(colour))
    return to_hex((red, green, blue))


def fan(axes: Axes, rows: pd.DataFrame, colour: str = BLUE, line: str = "expected") -> None:
    """The median, and the 50, 80 and 95% bands if there are any."""
    axes.plot(rows["middle"], rows["q50"], color=colour, lw=1.6, label=line)
    for level, (low, high, strength) in BANDS.items():
        if (rows[high] > rows[low]).any():
            style: Any = {"color": tint(colour, strength), "lw": 0, "label": f"{level}% band"}
            axes.fill_between(rows["middle"], rows[low], rows[high], **style)


def outline(axes: Axes, rows: pd.DataFrame, colour: str, name: str) -> None:
    """The edges of the 95% band, if there is one."""
    if rows["q97.5"].notna().any():
        axes.plot(rows["middle"], rows["q2.5"], color=colour, lw=0.9, ls="--", label=name)
        axes.plot(rows["middle"], rows["q97.5"], color=colour, lw=0.9, ls="--")


def points(axes: Axes, rows: pd.DataFrame, colour: str = INK, name: str = "observed") -> None:
    """Each observation across its own period."""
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


def ranges(axes: Axes, rows: pd.DataFrame, prefix: str, colour: str, name: str) -> None:
    """A bar for the 95% interval of each observation."""
    crowded = len(rows) > CROWDED
    low, high, width = rows[f"{prefix}q2.5"], rows[f"{prefix}q97.5"], 1.5 if crowded else 4
    style: Any = {"color": tint(colour, 0.4), "rasterized": crowded, "zorder": 1}
    axes.vlines(rows["middle"], low, high, lw=width, label=name, **style)


def frame(axes: Axes, run: Run, name: str | None = None) -> None:
    """Finish a panel that runs to the horizon: from zero, with the end of the data marked."""
    axes.axvline(run.summary["study"]["data_end"], color=GREY, lw=0.9, ls=":", label="end of data")
    if axes.dataLim.y0 >= 0 and axes.dataLim.y1 > 0:
        axes.set_ylim(0, 1.06 * axes.dataLim.y1)
    if name is not None:
        name_axis(axes, unit(run, name))
    calendar_ticks(axes, run)


def calendar_ticks(axes: Axes, run: Run) -> None:
    """Months or days, where a finished panel would otherwise show years such as 2020.25."""
    (low, high), ticks = axes.get_xlim(), axes.xaxis.get_majorticklocs()
    if not on_calendar(run.summary, low) or not (ticks % 1).any():
        return
    most = 5 if axes.get_position().width > 0.5 else 2
    months = next((n for n in (1, 2, 3, 6, 12) if 12 * (high - low) / n <= most + 0.5), 24)
    if 12 * (high - low) > 2:
        ticks = np.arange(np.ceil(12 * low / months), 12 * high / months) * months / 12
    else:
        ticks = np.linspace(low, high, 2 * most + 1)[1::2]
    axes.set_xticks(ticks, [dates(run.summary, {"start": t, "end": t}) for t in ticks])


def time_label(run: Run) -> str:
    study = run.summary["study"]
    return (
        "date"
        if on_calendar(run.summary, study["start"]) and study["step"] < 1
        else study["time_unit"]
    )


def projection_label(run: Run) -> str:
    """A figure may be shown without its page, so it carries the caveat itself."""
    subject = "bands are" if run.posterior else "one curve, with no uncertainty;"
    return f"{time_label(run)} ({subject} conditional on the model)"
