"""Draw time courses, equilibria over parameters, phase portraits and Sobol indices."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from fitting.analysis.exploration import Portrait
from fitting.analysis.sobol import Sensitivity
from fitting.analysis.sweeps import Courses, Surface
from fitting.model.definition import Model
from fitting.report.analysis.panels import described, panels, plain_ticks
from fitting.report.drawing import BLUE, COLOURS, DASHES, INK, ORANGE, canvas, label
from fitting.wording import listing, number


def draw(
    model: Model, result: Courses | Surface | Portrait | Sensitivity, shown: Sequence[str]
) -> tuple[Figure, str]:
    """The figure, and its description in words."""
    if isinstance(result, Courses):
        levels = listing(number(level, 6) for level in result.levels)
        if len(result.levels) > len(COLOURS):
            levels = f"{number(result.levels.min())} to {number(result.levels.max())}"
        alt = f"{listing(shown)} over time, for {result.varied} = {levels}."
        return _courses(model, result, shown), alt
    if isinstance(result, Surface):
        states = [name for name in shown if name in result.states] or list(result.states)
        alt = f"The equilibrium of {listing(states)} over {listing(result.axes)}."
        if not result.stable.all():
            alt += " A cross marks one that is not stable, and a gap is where none was found."
        return _surface(model, result, states), alt
    if isinstance(result, Portrait):
        alt = f"Trajectories in the plane of {listing(result.courses.outputs)}."
        return _portrait(model, result), alt
    when = "at equilibrium" if result.until is None else f"at time {result.until:g}"
    alt = f"Sobol indices of {result.outcome} {when}, from {result.runs:,} runs."
    return _sensitivity(result), alt


def _courses(model: Model, courses: Courses, shown: Sequence[str]) -> Figure:
    figure, plots = panels(model, shown)
    levels = courses.levels
    scale = ScalarMappable(Normalize(levels.min(), levels.max()), colormaps["viridis"])
    few = len(levels) <= len(COLOURS)
    for name, axes in plots.items():
        for run, level in enumerate(levels):
            axes.plot(
                courses.times,
                courses.values[:, courses.outputs.index(name), run],
                color=COLOURS[run] if few else scale.to_rgba(level),
                linestyle=DASHES[run % len(DASHES)] if few else "-",
                label=label(f"{courses.varied} = {number(level, 6)}"),
            )
        axes.set_xlabel(f"time ({model.time_unit}s)")
    if few:
        handles = axes.get_legend_handles_labels()
        figure.legend(*handles, loc="outside upper center", ncols=3 if len(levels) > 4 else 4)
    else:
        figure.colorbar(scale, ax=list(plots.values()), label=label(courses.varied), aspect=40)
    return figure


def _surface(model: Model, surface: Surface, states: list[str]) -> Figure:
    heights = {name: surface.equilibrium[..., surface.states.index(name)] for name in states}
    if surface.r0 is not None:
        heights = {"R0": surface.r0, **heights}
    figure, plots = panels(model, list(heights))
    (across, x), *second = surface.axes.items()
    for name, axes in plots.items():
        height = heights[name]
        marked = ~surface.stable & np.isfinite(height) & (name in states)
        axes.set_xlabel(label(across))
        if not second:
            # Dots alone: a line would hide a jump from one equilibrium to another.
            axes.plot(x[~marked], height[~marked], "o", color=BLUE, markersize=4)
            axes.plot(x[marked], height[marked], "x", color=INK)
            continue
        ((up, y),) = second
        bar = figure.colorbar(axes.imshow(height.T, origin="lower", aspect="auto"))
        plain_ticks(bar.ax.yaxis, 4)
        axes.plot(*np.nonzero(marked), "x", color="white", markersize=3)
        axes.set_ylabel(label(up))
        for axis, ticks in ((axes.xaxis, x), (axes.yaxis, y)):  # one cell a value, however spaced
            places = np.unique(np.linspace(0, len(ticks) - 1, 3).round().astype(int))
            axis.set_ticks(places, [number(tick) for tick in ticks[places]])
    return figure


def _portrait(model: Model, portrait: Portrait) -> Figure:
    figure = canvas(6.4, 4.4)
    axes = figure.add_subplot()
    paths = portrait.courses.values
    axes.plot(paths[:, 0], paths[:, 1], color=BLUE, linewidth=1)
    axes.plot(*paths[0], "s", color=ORANGE, markersize=4, label="initial state")
    stable = np.array([e.stability == "stable" for e in portrait.equilibria], dtype=bool)
    for chosen, face, name in ((stable, INK, "stable"), (~stable, "white", "other")):
        if chosen.any():
            points = portrait.points[chosen].T
            axes.plot(*points, "o", color=INK, markerfacecolor=face, label=f"{name} equilibrium")
    for run in range(paths.shape[2]):
        _arrow(axes, paths[:, :, run])
    for axis, name in zip((axes.xaxis, axes.yaxis), portrait.courses.outputs, strict=True):
        axis.set_label_text(described(model, name))
        plain_ticks(axis)
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _arrow(axes: Axes, path: np.ndarray) -> None:
    """An arrowhead a third of the way along, as the path appears on the page."""
    spans = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    travelled = np.cumsum(np.hypot(*(np.diff(path, axis=0) / spans).T))
    if travelled[-1] > 0.02:
        i = np.searchsorted(travelled, travelled[-1] / 3)
        style = {"arrowstyle": "-|>", "color": BLUE, "shrinkA": 0, "shrinkB": 0, "linewidth": 0}
        axes.annotate("", tuple(path[i + 1]), tuple(path[i]), arrowprops=style, fontsize=14)


def _sensitivity(sensitivity: Sensitivity) -> Figure:
    table = sensitivity.table.sort_values("total")
    figure = canvas(6.4, 1.5 + 0.45 * len(table))
    axes, rows = figure.add_subplot(), np.arange(len(table))
    for key, shift, colour, name in (
        ("first", 0.2, BLUE, "alone (first order)"),
        ("total", -0.2, ORANGE, "with its interactions (total)"),
    ):
        margin = table[f"{key}_margin"]
        axes.barh(rows + shift, table[key], 0.38, xerr=margin, color=colour, label=name)
    axes.set_yticks(rows, [label(name) for name in table["parameter"]])
    axes.set_xlabel(f"share of the variance of {label(sensitivity.outcome, 24)}, with 95% margins")
    figure.legend(loc="outside upper center", ncols=2)
    return figure
