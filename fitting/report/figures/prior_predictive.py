"""What the priors alone expected of each observation."""

from fitting.report.drawing import GREY, Drawn
from fitting.report.figures.marks import close_ups, points, ranges
from fitting.report.figures.sheet import legend, name_axis
from fitting.report.rescaling import observed, unit
from fitting.report.ticks import calendar_ticks, value_ticks
from fitting.results.run import Run


def draw(run: Run, names: list[str]) -> Drawn:
    figure, panels = close_ups(run, names)
    for name, axes in zip(names, panels, strict=True):
        rows = observed(run, name)
        points(axes, rows)
        axes.plot(rows["middle"], rows["prior_q50"], color=GREY, label="prior median")
        ranges(axes, rows, "prior_", GREY, "95% under the priors")
        lowest = rows[["prior_q2.5", "value", "below"]].min(axis=None)
        if lowest > 0 and rows["prior_q97.5"].max() > 20 * lowest:
            axes.set_yscale("log")
            value_ticks(axes.yaxis)
        name_axis(axes, unit(run.results.study, name))
        calendar_ticks(axes, run.results.study)
    legend(figure, 4)
    return figure, "The observations, and the range that the priors allowed before seeing them."
