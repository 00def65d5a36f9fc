"""A corner plot of the parameters that are most strongly related."""

import numpy as np

from fitting.report.drawing import BLUE, Drawn, canvas, label
from fitting.report.figures.draws import extent, is_skewed, stored
from fitting.report.figures.sheet import WIDTH, headroom
from fitting.report.ticks import value_ticks
from fitting.results.run import Run

MAX_PARAMETERS = 4  # more cannot be read on a phone, and the time grows with the square
RANKED_DRAWS = 2000


def most_related(draws: dict[str, np.ndarray]) -> list[str]:
    """The members of the pairs with the largest rank correlations."""
    names = list(draws)
    if len(names) <= MAX_PARAMETERS:
        return names
    some = np.array([values[:: 1 + len(values) // RANKED_DRAWS] for values in draws.values()])
    strength = np.triu(np.abs(np.corrcoef(some.argsort().argsort())), 1)
    pairs = np.column_stack(np.unravel_index(np.argsort(-strength, axis=None), strength.shape))
    return [names[i] for i in dict.fromkeys(pairs.ravel())][:MAX_PARAMETERS]


def draw(run: Run) -> Drawn:
    import corner  # which imports pyplot: only a sampled run should wait for that

    draws = {name: stored(run, name).ravel() for name in run.results.least_squares.estimates}
    names = most_related(draws)
    height = 0.9 * WIDTH + headroom(run)
    figure = canvas(WIDTH, height, fixed=True)
    corner.corner(
        np.column_stack([draws[name] for name in names]),
        fig=figure,
        range=[extent(draws[name]) for name in names],
        axes_scale=["log" if is_skewed(draws[name]) else "linear" for name in names],
        color=BLUE,
        bins=24,
        smooth=0.8,
        levels=(0.5, 0.8, 0.95),
        fill_contours=True,
        plot_datapoints=False,
        max_n_ticks=0,  # they are set below; corner's own need mathtext
        contour_kwargs={"linewidths": 0.5},
        quiet=True,
    )
    figure.subplots_adjust(0.14, 0.11, 0.97, 0.99 - headroom(run) / height, 0.12, 0.12)
    for index, axes in enumerate(figure.axes):
        row, column = divmod(index, len(names))
        axes.set_visible(column <= row)
        for axis, which, outer in (
            (axes.xaxis, column, row == len(names) - 1),
            (axes.yaxis, row, column == 0 < row),
        ):
            axis.set_visible(outer)
            if outer:
                value_ticks(axis)
                axis.set_tick_params(labelsize=8, rotation=0)
                axis.set_label_text(label(names[which], 16), size=9)
    return figure, "Corner plot: how the most strongly related parameters vary together."
