"""After a refit: the earlier bands and the new ones, with the observations that came since."""

import numpy as np
import pandas as pd

from fitting.report.drawing import ORANGE, RED, Drawn
from fitting.report.figures.marks import fan, frame, outline, points, projection_label
from fitting.report.figures.outlook import MAX_SERIES, layout
from fitting.report.figures.sheet import legend, sheet
from fitting.report.rescaling import bands, observed, rescaled
from fitting.results.run import Run


def draw(run: Run) -> Drawn:
    assert run.changes is not None
    names = list(run.results.study.series)[:MAX_SERIES]
    figure, panels = sheet(run, names, *layout(len(names)), projection_label(run), legend_rows=3)
    earlier = pd.DataFrame(run.changes["earlier_bands"])
    changed = {
        (row["series"], round(row["start"], 6), round(row["end"], 6))
        for row in run.changes["rows"]
        if row["change"] != "removed"
    }
    for name, axes in zip(names, panels, strict=True):
        rows, before = observed(run, name), rescaled(run.results.study, name, earlier)
        periods = zip(rows["start"], rows["end"], strict=True)
        new = np.array([(name, round(a, 6), round(b, 6)) in changed for a, b in periods], bool)
        points(axes, rows[~new])
        points(axes, rows[new], RED, "new or revised")
        fan(axes, bands(run, name), line="expected now")
        axes.plot(before["middle"], before["q50"], color=ORANGE, lw=1.3, label="expected before")
        outline(axes, before, ORANGE, "95% band before")
        frame(axes, run.results.study, name)
    legend(figure, 4)
    return figure, "The projection of this fit, with that of the fit before it."
