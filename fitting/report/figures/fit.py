"""The years with data, close up: each observation beside the fit for its very period."""

from fitting.report.drawing import BLUE, ORANGE
from fitting.report.figures.marks import calendar_ticks, points, ranges, time_label
from fitting.report.figures.sheet import Drawn, legend, name_axis, sheet
from fitting.report.rescaling import observed, unit
from fitting.runs.run import Run


def draw(run: Run, names: list[str]) -> Drawn:
    figure, panels = sheet(run, names, 1 if len(names) < 4 else 2, 1.85, time_label(run), 2)
    curve = run.summary["goodness_of_fit"]["curve"]
    for name, axes in zip(names, panels, strict=True):
        rows = observed(run, name)
        points(axes, rows)
        line = "-" if rows["middle"].nunique() > 1 else "D"
        axes.plot(rows["middle"], rows["fitted"], line, color=BLUE, label=f"fit ({curve})")
        if run.posterior:
            ranges(axes, rows, "", ORANGE, "95% predictive interval")
        name_axis(axes, unit(run, name))
        calendar_ticks(axes, run)
    legend(figure, 2)
    return figure, "Each observation beside the fitted value for its own period."
