"""The residuals of each series over time."""

from fitting.report.drawing import BLUE, GREY, INK, Drawn
from fitting.report.figures.marks import close_ups, points
from fitting.report.figures.sheet import legend, name_axis
from fitting.report.rescaling import observed
from fitting.report.ticks import calendar_ticks
from fitting.results.run import Run


def draw(run: Run, names: list[str]) -> Drawn:
    figure, panels = close_ups(run, names)
    for name, axes in zip(names, panels, strict=True):
        rows = observed(run, name)
        residual, suppressed = rows["deviance_residual"], rows["below"].notna()
        shown = rows.assign(value=residual.mask(suppressed), below=residual.where(suppressed))
        points(axes, shown, BLUE, "residual")
        axes.axhspan(-2, 2, color=GREY, alpha=0.15, lw=0, label="usual range")
        axes.axhline(0, color=INK, lw=0.8)
        name_axis(axes, "deviance residual")
        calendar_ticks(axes, run.results.study)
    legend(figure)
    return figure, "How far each observation lies from the fit, in units of its own noise."
