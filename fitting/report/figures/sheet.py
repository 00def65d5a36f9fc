"""A grid of panels with fixed margins: matplotlib's own layout would double the report's time."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitting.execution.status import CONVERGED
from fitting.report.drawing import canvas, label
from fitting.report.ticks import few_ticks, value_ticks
from fitting.results.run import Run

# In inches. The width lets a phone show the text at a size that can be read.
WIDTH, RIGHT, TITLE, TICKS, LINE = 5.8, 0.16, 0.3, 0.24, 0.2
LETTERS = 12.5  # of a title, in an inch


def sheet(
    run: Run,
    titles: Sequence[str],
    columns: int,
    height: float,
    foot: str,
    legend_rows: int = 1,
    left: float = 0.72,
) -> tuple[Figure, list[Axes]]:
    """A panel for each title, `height` inches with its margins. `foot` labels the x axes."""
    columns = min(columns, len(titles))
    rows, width = math.ceil(len(titles) / columns), WIDTH / columns
    bottom = LINE * (1.3 + legend_rows)
    total = headroom(run) + rows * height + bottom
    figure = canvas(WIDTH, total, fixed=True)
    figure.text(0.54, (bottom - 0.02) / total, foot, ha="center", va="top", size=9)
    panels = []
    for index, title in enumerate(titles):
        row, column = divmod(index, columns)
        x, y = column * width + left, bottom + (rows - row - 1) * height + TICKS
        inner, tall = width - left - RIGHT, height - TITLE - TICKS
        axes = figure.add_axes((x / WIDTH, y / total, inner / WIDTH, tall / total))
        text = fitted(title, int(LETTERS * (inner + RIGHT)))
        axes.set_title(text, y=1, pad=4, size=10 if columns == 1 else 9)
        # Placed by hand, matplotlib need not measure the ticks.
        axes.yaxis.set_label_coords((0.17 - left) / inner, 0.5)
        axes.xaxis.set_label_coords(0.5, 0)
        axes.tick_params(labelsize=8.5, length=2.5, pad=2)
        few_ticks(axes.xaxis, 7 if columns == 1 else 3)
        value_ticks(axes.yaxis, 4 if height > 1.6 else 3)
        panels.append(axes)
    return figure, panels


def fitted(text: str, letters: int) -> str:
    """Cut near the end, but keep the end: long names often differ only there."""
    tail = letters // 3
    cut = text if len(text) <= letters else f"{text[: letters - tail - 1]}…{text[-tail:]}"
    return label(cut, letters)


def headroom(run: Run) -> float:
    """Inches, for the warning that `save` stamps on a figure."""
    return LINE * (run.results.simulated_data or run.status != CONVERGED)


def name_axis(axes: Axes, text: str) -> None:
    """Label the vertical axis, with as much of a user's text as the panel has room for."""
    inches = axes.get_position().height * axes.figure.bbox.height / axes.figure.dpi
    axes.set_ylabel(fitted(text, int(15 * (inches + TICKS))), size=8.5)


def legend(figure: Figure, columns: int = 3) -> None:
    """One for all the panels, beneath them."""
    entries = {
        text: handle
        for axes in figure.axes
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="lower center",
        ncols=columns,
        fontsize=8.5,
        borderaxespad=0.1,
        columnspacing=1.2,
        handlelength=1.5,
        handletextpad=0.5,
        labelspacing=0.3,
    )
