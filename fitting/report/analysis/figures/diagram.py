"""Draw a model's compartments and the flows between them."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from fitting.analysis.flows import Flow
from fitting.model.expressions import formula
from fitting.report.drawing import BLUE, GREY, INK, Drawn, canvas

CELL = np.array([2.2, -1.5])  # inches from one place on the grid to the next
STUB = 0.62  # the length of an arrow from or to the outside
COMPASS = np.exp(1j * np.pi * np.array([0.5, -0.5, 1, 0, 0.25, 0.75, -0.25, -0.75]))


def draw(grid: Sequence[Sequence[str]], transfers: Sequence[Flow]) -> Drawn:
    """`grid` places the states. Points are complex numbers, in inches."""
    places = {
        state: complex(*(CELL * (column, row)))
        for row, line in enumerate(grid)
        for column, state in enumerate(line)
        if state
    }
    right, bottom = CELL * (len(grid[0]) - 1, len(grid) - 1)
    figure = canvas(right + 2.8, 2.3 - bottom)
    axes = figure.add_subplot(xlim=(-1.4, right + 1.4), ylim=(bottom - 1.15, 1.15))
    axes.set_axis_off()
    box = {"boxstyle": "round,pad=0.45", "facecolor": "#e6f1f8", "edgecolor": BLUE}
    for state, place in places.items():
        axes.text(place.real, place.imag, state, ha="center", va="center", size=14, bbox=box)

    # The directions around each state that are in use; its neighbours need room too.
    taken = {
        state: [(p - place) / abs(p - place) for p in places.values() if 0 < abs(p - place) < 1.6]
        for state, place in places.items()
    }
    pairs = {(t.source, t.target): t for t in transfers if t.source and t.target}
    for (source, target), transfer in pairs.items():
        start, end = places[source], places[target]
        heading = (end - start) / abs(end - start)
        taken[source].append(heading)
        taken[target].append(-heading)
        aside = 0.12j * heading * ((target, source) in pairs)
        _arrow(axes, start + aside, end + aside, INK, 22)
        _rate(axes, (start + end) / 2 + 1.6 * aside, transfer, INK)
    for transfer in (t for t in transfers if not (t.source and t.target)):
        state = transfer.source or transfer.target or ""
        room = np.min(abs(COMPASS[:, None] - np.array([9, *taken[state]])), axis=1)
        heading = COMPASS[np.argmax(np.minimum(room, 1.2).round(2))]
        taken[state].append(heading)
        near, far = places[state] + 0.3 * heading, places[state] + STUB * heading
        _arrow(axes, *((near, far) if transfer.source else (far, near)), GREY, 0)
        _rate(axes, far + 0.04 * heading, transfer, GREY, heading)
    moves = ", ".join(f"{source} to {target}" for source, target in pairs)
    return figure, f"Flows from {moves}."


def _arrow(axes: Axes, start: complex, end: complex, colour: str, gap: float) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "shrinkA": gap, "shrinkB": gap}
    axes.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=style, size=13)


def _rate(axes: Axes, at: complex, transfer: Flow, colour: str, away: complex = 0) -> None:
    axes.text(
        at.real,
        at.imag,
        textwrap.fill(formula(transfer.rate).replace("*", "·"), 16, break_long_words=False),
        ha=("right", "center", "left")[1 + round(away.real)],
        va=("top", "center", "bottom")[1 + round(away.imag)],
        size=10,
        color=INK if colour == INK else "#55616e",
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
    )
