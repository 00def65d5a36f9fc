"""The projections of several runs, together."""

from itertools import cycle

from fitting.report import rescaling
from fitting.report.drawing import COLOURS, DASHES, Drawn, canvas, label
from fitting.report.figures.marks import points, projection_label
from fitting.results.run import Run
from fitting.store.comparison import Comparison

MAX_SERIES = 8


def draw(comparison: Comparison) -> Drawn:
    best = comparison.runs[0]
    names = best.observations["series"].unique()[:MAX_SERIES]
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    figure = canvas(3 + 3.6 * columns, 0.6 + 3.2 * rows + 0.2 * len(comparison.runs))
    for place, name in enumerate(names, start=1):
        axes = figure.add_subplot(rows, columns, place)
        for run, colour, dashes in zip(comparison.runs, cycle(COLOURS), cycle(DASHES)):
            band = rescaling.bands(run, name)
            scale = _span(best, name) / _span(run, name)
            low, median, high = (scale * band[key] for key in ("q2.5", "q50", "q97.5"))
            axes.fill_between(band["middle"], low, high, color=colour, alpha=0.18, lw=0)
            text = label(str(run.folder)[-70:], 70)  # paths differ at their ends
            axes.plot(band["middle"], median, dashes, color=colour, label=text)
        points(axes, rescaling.observed(best, name))
        units = dict.fromkeys(rescaling.unit(run.results.study, name) for run in comparison.runs)
        axes.set(title=label(name), xlabel=projection_label(best), ylabel=label(" or ".join(units)))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower left")
    return figure, "Each run's median projection and 95% band, with the observations."


def _span(run: Run, name: str) -> float:
    """The size of a drawn value against an observed one: runs may project in different steps."""
    seen = run.observations[run.observations["series"] == name]
    unit = rescaling.rescaled(run.results.study, name, seen.assign(value=1.0))
    return float(unit["value"].median())
