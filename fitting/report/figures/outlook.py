"""The first screen's figure: the data, and where each series is heading."""

from fitting.report.drawing import ORANGE, Drawn
from fitting.report.figures import marks
from fitting.report.figures.sheet import legend, sheet
from fitting.report.rescaling import bands, forecast
from fitting.results.run import Run
from fitting.wording import listing

MAX_SERIES = 4


def layout(count: int) -> tuple[int, float]:
    """Columns and the height of a panel, so that the figure fits the first screen."""
    return (1 if count < 3 else 2), (3.2 if count == 1 else 1.85)


def draw(run: Run) -> Drawn:
    study = run.results.study
    names = list(study.series)[:MAX_SERIES]
    foot = marks.projection_label(run) if run.forecast is None else marks.time_label(study)
    figure, panels = sheet(run, names, *layout(len(names)), foot, legend_rows=3)
    for name, axes in zip(names, panels, strict=True):
        marks.data(axes, run, name)
        model = bands(run, name)
        if run.forecast is not None and name in (run.results.forecast or {}):
            marks.fan(axes, forecast(run, name), line="forecast")
            marks.beside(axes, model, "the model alone")
        else:
            marks.fan(axes, model)
            marks.outline(axes, bands(run, name, "observed"), ORANGE, "95% of observations")
        marks.frame(axes, study, name)
    legend(figure, 4)
    ahead = "its projection" if run.forecast is None else "the forecast"
    return figure, f"The observations of {listing(names)}, with the fit and {ahead}."
