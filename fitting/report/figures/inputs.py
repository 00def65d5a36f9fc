"""The measured inputs, and what is assumed of each past its end."""

import numpy as np

from fitting.report.drawing import BLUE, ORANGE, Drawn
from fitting.report.figures.marks import frame, time_label
from fitting.report.figures.sheet import legend, sheet
from fitting.results.run import Run

MAX_INPUTS = 12


def draw(run: Run) -> Drawn:
    study = run.results.study
    shown = list(study.inputs.items())[:MAX_INPUTS]
    titles = [f"{name}: {given.about}" if given.about else name for name, given in shown]
    figure, panels = sheet(run, titles, 1 if len(shown) < 4 else 2, 1.6, time_label(study))
    for (_, given), axes in zip(shown, panels, strict=True):
        times, values = np.array([given.times, given.values])
        last = max(1, int(np.sum(times <= given.end)))
        axes.plot(times[:last], values[:last], color=BLUE, lw=1, label="measured")
        axes.plot(times[last - 1 :], values[last - 1 :], "--", color=ORANGE, lw=1, label="assumed")
        frame(axes, study)
    legend(figure)
    return figure, "Each input as it was measured, and as it is assumed to go on."
