"""The years with data, close up: each observation beside the fit for its very period."""

from fitting.report.drawing import BLUE, ORANGE, Drawn
from fitting.report.figures.marks import close_ups, data, ranges
from fitting.report.figures.sheet import legend, name_axis
from fitting.report.rescaling import observed, unit
from fitting.report.ticks import calendar_ticks
from fitting.results.run import Run


def draw(run: Run, names: list[str]) -> Drawn:
    figure, panels = close_ups(run, names)
    curve = run.results.goodness_of_fit.curve
    for name, axes in zip(names, panels, strict=True):
        rows = observed(run, name)
        data(axes, run, name)
        line = "-" if rows["middle"].nunique() > 1 else "D"
        axes.plot(rows["middle"], rows["fitted"], line, color=BLUE, label=f"fit ({curve})")
        if run.posterior:
            ranges(axes, rows, "", ORANGE, "95% predictive interval")
        name_axis(axes, unit(run.results.study, name))
        calendar_ticks(axes, run.results.study)
    legend(figure)
    return figure, "Each observation beside the fitted value for its own period."
