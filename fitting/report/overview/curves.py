"""A few groups in one panel: the observations and the projection of each."""

from collections.abc import Collection, Mapping

from fitting.loaders import Observations
from fitting.report.drawing import COLOURS, Drawn, label
from fitting.report.figures.marks import frame, points
from fitting.report.figures.sheet import fitted
from fitting.report.overview.panel import over_time
from fitting.report.rescaling import rescaled
from fitting.runs.groups.result import Overview
from fitting.runs.times import Summary


def draw(
    summary: Summary,
    name: str,
    overview: Overview,
    observations: Mapping[str, Observations],
    unusable: Collection[str],
) -> Drawn:
    figure, axes = over_time(summary, label(name), overview.forecast)
    lines = []
    for (group, table), colour in zip(overview.curves.items(), COLOURS, strict=False):
        rows = rescaled(summary, name, table)
        times, doubted = rows["middle"], group in unusable
        axes.fill_between(times, rows["q2.5"], rows["q97.5"], color=colour, alpha=0.18, lw=0)
        text = fitted(group, 14 if doubted else 24) + " (unusable)" * doubted
        lines += axes.plot(times, rows["q50"], ":" if doubted else "-", color=colour, label=text)
        read = observations[group].table
        value, suppressed = read["value"], read["censored"].astype(bool)
        seen = read.assign(value=value.mask(suppressed), below=value.where(suppressed))
        points(axes, rescaled(summary, name, seen), colour)
    frame(axes, summary, name)
    short = all(len(str(line.get_label())) < 16 for line in lines)
    figure.legend(handles=lines, loc="outside lower center", ncols=3 if short else 2)
    return figure, (
        f"Each group’s observations and projection of {label(name)}. "
        "The latest data end at the upright line."
    )
