"""Prior against posterior, for each parameter and derived quantity."""

import numpy as np

from fitting.report.drawing import BLUE, GREY, RED, Drawn
from fitting.report.figures.draws import extent, is_skewed, stored
from fitting.report.figures.sheet import legend, sheet
from fitting.report.ticks import value_ticks
from fitting.results.run import Run

MAX_QUANTITIES = 30
BINS = 30


def draw(run: Run) -> Drawn:
    names = list(run.parameters["name"])[:MAX_QUANTITIES]
    foot = "value (each curve is scaled to the same height)"
    figure, panels = sheet(run, names, 3, 1.05 if len(names) > 3 else 1.6, foot, left=0.2)
    for name, axes in zip(names, panels, strict=True):
        prior, posterior = stored(run, name, "prior"), stored(run, name)
        logarithmic = is_skewed(prior) and extent(posterior)[0] > 0
        axes.set_xscale("log" if logarithmic else "linear")
        for values, tail, colour, text in (
            (prior, 0.005, GREY, "prior"),
            (posterior, 0.002, BLUE, "posterior"),
        ):
            edges = (np.geomspace if logarithmic else np.linspace)(*extent(values, tail), BINS + 1)
            counts = np.histogram(values, edges)[0]
            steps, heights = edges.repeat(2)[1:-1], counts.repeat(2) / max(counts.max(), 1)
            axes.fill_between(steps, heights, color=colour, alpha=0.5, lw=0.6, label=text)
        published = run.results.study.published.get(name)
        if published is not None and (published > 0 or not logarithmic):
            axes.plot([published] * 2, [0, 1.05], color=RED, lw=1.3, label="published value")
        axes.set_ylim(0, 1.05)
        axes.yaxis.set_visible(False)
        axes.spines["left"].set_visible(False)
        value_ticks(axes.xaxis)
    legend(figure)
    return figure, "What was assumed of each quantity before the data, and what is known after."
