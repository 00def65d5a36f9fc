"""One series to the horizon: its credible bands, and its predictive bands."""

from fitting.report.drawing import Drawn
from fitting.report.figures.marks import data, fan, frame, projection_label
from fitting.report.figures.sheet import legend, sheet
from fitting.report.rescaling import bands
from fitting.results.run import Run

KINDS = {
    "expected": "Expected level (credible bands)",
    "observed": "What may be observed (predictive bands)",
}


def draw(run: Run, name: str) -> Drawn:
    kinds = KINDS if run.posterior else {"expected": "Least-squares curve"}
    titles = [f"{title}: {name}" for title in kinds.values()]
    figure, panels = sheet(run, titles, 1, 1.85, projection_label(run), legend_rows=2)
    for kind, axes in zip(kinds, panels, strict=True):
        data(axes, run, name)
        fan(axes, bands(run, name, kind), line="median" if run.posterior else "expected")
        frame(axes, run.results.study, name)
    panels[0].set_ylim(panels[-1].get_ylim())
    legend(figure, 4)
    return figure, f"The observations of {name}, with its projection to the horizon."
