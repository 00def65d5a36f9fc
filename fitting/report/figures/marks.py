"""What the figures over time share: bands, observations and the end of the data."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from fitting.report.drawing import BLUE, GREY, INK
from fitting.report.figures.sheet import name_axis
from fitting.report.rescaling import unit
from fitting.runs.run import Run

BANDS = {95: ("q2.5", "q97.5", 0.18), 80: ("q10", "q90", 0.33), 50: ("q25", "q75", 0.5)}
CROWDED = 80  # observations; more are drawn small, and as pixels in the SVG


def fan(axes: Axes, rows: pd.DataFrame, colour: str = BLUE, line: str = "expected") -> None:
    """The median, and the 50, 80 and 95% bands if there are any."""
    axes.plot(rows["middle"], rows["q50"], color=colour, lw=1.6, label=line)
    for level, (low, high, strength) in BANDS.items():
        if (rows[high] > rows[low]).any():
            tint = tuple(1 - strength * (1 - part) for part in to_rgb(colour))
            axes.fill_between(
                rows["middle"], rows[low], rows[high], color=tint, lw=0, label=f"{level}% band"
            )


def outline(axes: Axes, rows: pd.DataFrame, colour: str, name: str) -> None:
    """The edges of the 95% band, if there is one."""
    if rows["q97.5"].notna().any():
        axes.plot(rows["middle"], rows["q2.5"], color=colour, lw=0.9, ls="--", label=name)
        axes.plot(rows["middle"], rows["q97.5"], color=colour, lw=0.9, ls="--")


def points(axes: Axes, rows: pd.DataFrame, colour: str = INK, name: str = "observed") -> None:
    """Each observation across its own period."""
    crowded = len(rows) > CROWDED
    style = {"color": colour, "rasterized": crowded, "zorder": 3}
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


def frame(axes: Axes, run: Run, name: str | None = None) -> None:
    """Finish a panel that runs to the horizon: from zero, with the end of the data marked."""
    axes.axvline(run.summary["study"]["data_end"], color=GREY, lw=0.9, ls=":", label="end of data")
    if axes.dataLim.y0 >= 0 and axes.dataLim.y1 > 0:
        axes.set_ylim(0, 1.06 * axes.dataLim.y1)
    if name is not None:
        name_axis(axes, unit(run, name))


def time_label(run: Run) -> str:
    return str(run.summary["study"]["time_unit"])


def projection_label(run: Run) -> str:
    """A figure may be shown without its page, so it carries the caveat itself."""
    subject = "bands are" if run.posterior else "one curve, with no uncertainty;"
    return f"{time_label(run)} ({subject} conditional on the model)"
