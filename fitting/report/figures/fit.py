"""The years with data, close up: each observation beside the fit for its very period."""

from fitting.report.drawing import BLUE, ORANGE
from fitting.report.figures.marks import CROWDED, points, time_label
from fitting.report.figures.sheet import Drawn, legend, name_axis, sheet
from fitting.report.rescaling import observed, unit
from fitting.runs.run import Run


def draw(run: Run, names: list[str]) -> Drawn:
    figure, panels = sheet(run, names, 1 if len(names) < 4 else 2, 1.85, time_label(run), 2)
    curve = run.summary["goodness_of_fit"]["curve"]
    for name, axes in zip(names, panels, strict=True):
        rows = observed(run, name)
        points(axes, rows)
        axes.plot(rows["middle"], rows["fitted"], color=BLUE, label=f"fit ({curve})")
        if run.posterior:
            crowded = len(rows) > CROWDED
            axes.vlines(
                *(rows[column] for column in ("middle", "q2.5", "q97.5")),
                color=ORANGE,
                alpha=0.35,
                lw=1.5 if crowded else 4,
                rasterized=crowded,
                label="95% predictive interval",
                zorder=1,
            )
        name_axis(axes, unit(run, name))
    legend(figure, 2)
    return figure, "Each observation beside the fitted value for its own period."
