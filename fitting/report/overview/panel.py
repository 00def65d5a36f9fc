"""What the overview's figures over time share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitting.report.drawing import canvas
from fitting.report.figures.marks import time_label
from fitting.report.figures.sheet import WIDTH
from fitting.report.ticks import value_ticks
from fitting.summary.run import Frame


def basis(forecast: bool) -> str:
    return "forecast" if forecast else "conditional on the model"


def over_time(study: Frame, title: str, forecast: bool) -> tuple[Figure, Axes]:
    """One empty panel. It may be shown without its page, so it carries the caveat itself."""
    figure = canvas(WIDTH)
    axes = figure.subplots()
    axes.set(title=title, xlabel=f"{time_label(study)} ({basis(forecast)})")
    value_ticks(axes.yaxis, 6)
    return figure, axes
