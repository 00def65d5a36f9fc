"""A few groups in one panel: the observations and the projection of each."""

from collections.abc import Collection

from fitting.report.drawing import COLOURS, Drawn, label
from fitting.report.figures.marks import frame, points
from fitting.report.figures.sheet import fitted
from fitting.report.overview.panel import over_time
from fitting.report.rescaling import rescaled
from fitting.results.grouped import Overview
from fitting.summary.run import Frame


def draw(study: Frame, name: str, overview: Overview, unusable: Collection[str]) -> Drawn:
    figure, axes = over_time(study, label(name), overview.forecast)
    lines = []
    for (group, table), colour in zip(overview.curves.items(), COLOURS, strict=False):
        rows = rescaled(study, name, table)
        times, doubted = rows["middle"], group in unusable
        axes.fill_between(times, rows["q2.5"], rows["q97.5"], color=colour, alpha=0.18, lw=0)
        text = f"{fitted(group, 14)} (unusable)" if doubted else fitted(group, 24)
        lines += axes.plot(times, rows["q50"], ":" if doubted else "-", color=colour, label=text)
        points(axes, rescaled(study, name, overview.observations[group]), colour)
    frame(axes, study, name)
    short = all(len(str(line.get_label())) < 16 for line in lines)
    figure.legend(handles=lines, loc="outside lower center", ncols=3 if short else 2)
    return figure, (
        f"Each group’s observations and outlook for {label(name)}. "
        "The latest data end at the upright line."
    )
