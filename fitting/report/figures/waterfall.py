"""How far each start of the optimiser ended from the best fit, in order."""

import numpy as np

from fitting.report.drawing import BLUE, RED, Drawn
from fitting.report.figures.sheet import legend, name_axis, sheet
from fitting.results.run import Run

LINEAR_BELOW = 0.1  # in log likelihood; above it the axis is in logs
HIGHEST = 1e6  # worse ends are drawn here


def draw(run: Run) -> Drawn:
    fit = run.results.least_squares
    gaps = np.clip((fit.log_likelihood or 0.0) - np.array(fit.ends, dtype=float), 0, HIGHEST)
    ranks, reached = np.arange(1, len(gaps) + 1), np.arange(len(gaps)) < fit.starts_at_best
    figure, (axes,) = sheet(run, ["Where the starts ended"], 1, 2.0, "the starts, best first")
    for chosen, colour, mark, text in (
        (reached, RED, "o", "reached the best fit"),
        (~reached, BLUE, ".", "ended elsewhere"),
    ):
        if chosen.any():
            axes.plot(ranks[chosen], gaps[chosen], mark, ms=3, color=colour, label=text)
    top = np.nanmax(gaps, initial=1)
    axes.set_yscale("symlog", linthresh=LINEAR_BELOW, linscale=0.5)
    ticks = [0, *10.0 ** np.arange(0, np.log10(top) + 1e-9, 1 + (top > 1e3))]
    axes.set_yticks(ticks, [f"{tick:,.0f}" for tick in ticks])
    axes.set_yticks([], minor=True)
    axes.set_ylim(-LINEAR_BELOW / 3, 2 * top)
    name_axis(axes, "log-likelihood lost")
    legend(figure)
    return figure, (
        f"A waterfall plot: {fit.starts_at_best} of {fit.starts} starts reached the best fit. "
        "Each level stretch is an optimum that several starts found."
    )
