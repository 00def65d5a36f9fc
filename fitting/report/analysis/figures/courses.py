"""Time courses, one for each value of a parameter."""

from collections.abc import Sequence

from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from fitting.analysis.trajectories import Trajectories
from fitting.model.definition import Model
from fitting.report.analysis.figures.panels import panels
from fitting.report.drawing import COLOURS, DASHES, Drawn, label
from fitting.wording import listing, number


def draw(model: Model, courses: Trajectories, shown: Sequence[str]) -> Drawn:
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
        values = listing(number(level, 6) for level in levels)
    else:
        figure.colorbar(scale, ax=list(plots.values()), label=label(courses.varied), aspect=40)
        values = f"{number(levels.min())} to {number(levels.max())}"
    return figure, f"{listing(shown)} over time, for {courses.varied} = {values}."
