"""The total of a series over all the groups, to the horizon."""

import pandas as pd

from fitting.report.drawing import ORANGE, RED, Drawn, label
from fitting.report.figures.marks import beside, fan, frame, outline
from fitting.report.overview.panel import over_time
from fitting.report.rescaling import rescaled
from fitting.study.scenarios import BASELINE
from fitting.summary.run import Frame


def draw(
    study: Frame, name: str, totals: pd.DataFrame, forecast: pd.DataFrame | None = None
) -> Drawn:
    rows, counts = rescaled(study, name, totals), totals.iloc[0]
    every = counts["groups"] + counts["groups_left_out"]
    title = f"{label(name, 20)}: total of {counts['groups']:,} of {every:,} groups"
    figure, axes = over_time(study, title, forecast is not None)
    if counts["groups_unusable"]:
        axes.set_title(f"{counts['groups_unusable']:,} UNUSABLE", loc="right", color=RED)
    model = rows[rows["kind"] == "expected"]
    if forecast is None:
        fan(axes, model, line="expected total")
        outline(axes, rows[rows["kind"] == "observed"], ORANGE, "95% of observations")
    else:
        ahead = rescaled(study, name, forecast[forecast["scenario"] == BASELINE])
        fan(axes, ahead, line="forecast")
        beside(axes, model, "the model alone")
    frame(axes, study, name)
    figure.legend(loc="outside lower center", ncols=3)
    return figure, f"The total of {label(name)} over time."
