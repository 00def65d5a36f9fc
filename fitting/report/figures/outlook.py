"""The first screen's figure: the data, and where each series is heading."""

from fitting.report.drawing import ORANGE, Drawn
from fitting.report.figures.marks import (
    beside,
    data,
    fan,
    frame,
    outline,
    projection_label,
    time_label,
)
from fitting.report.figures.sheet import legend, sheet
from fitting.report.rescaling import bands, forecast
from fitting.results.run import Run
from fitting.wording import listing

MAX_SERIES = 4


def layout(count: int) -> tuple[int, float]:
    """Columns and the height of a panel, so that the figure fits the first screen."""
    return (1 if count < 3 else 2), (3.2 if count == 1 else 1.85)


def draw(run: Run) -> Drawn:
    names = list(run.results.study.series)[:MAX_SERIES]
    foot = projection_label(run) if run.forecast is None else time_label(run.results.study)
    figure, panels = sheet(run, names, *layout(len(names)), foot, legend_rows=3)
    for name, axes in zip(names, panels, strict=True):
        data(axes, run, name)
        model = bands(run, name)
        if run.forecast is not None and name in (run.results.forecast or {}):
            fan(axes, forecast(run, name), line="forecast")
            beside(axes, model, "the model alone")
        else:
            fan(axes, model)
            outline(axes, bands(run, name, "observed"), ORANGE, "95% of observations")
        frame(axes, run.results.study, name)
    legend(figure, 4)
    ahead = "its projection" if run.forecast is None else "the forecast"
    return figure, f"The observations of {listing(names)}, with the fit and {ahead}."
