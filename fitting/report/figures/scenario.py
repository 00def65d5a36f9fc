"""One scenario: each series beside its baseline, and the difference with its own bands."""

from typing import Any

from fitting.report.drawing import GREEN, GREY, INK
from fitting.report.figures.marks import calendar_ticks, fan, frame, outline, projection_label
from fitting.report.figures.outlook import MAX_SERIES
from fitting.report.figures.sheet import Drawn, legend, sheet
from fitting.report.rescaling import bands, rescaled
from fitting.runs.run import Run


def draw(run: Run, scenario: dict[str, Any]) -> Drawn:
    assert run.effects is not None
    names, title = list(scenario["series"])[:MAX_SERIES], scenario["name"]
    titles = [text for name in names for text in (name, "Scenario less baseline")]
    figure, panels = sheet(run, titles, 2, 1.85, projection_label(run), legend_rows=2)
    effects = run.effects[run.effects["scenario"] == title]
    for name, level, difference in zip(names, panels[::2], panels[1::2], strict=True):
        baseline = bands(run, name)
        fan(level, bands(run, name, scenario=title), GREEN, "scenario")
        level.plot(baseline["middle"], baseline["q50"], color=INK, lw=1, label="baseline")
        outline(level, baseline, GREY, "baseline, 95% band")
        frame(level, run, name)
        fan(difference, rescaled(run, name, effects), GREEN, "scenario")
        difference.axhline(0, color=INK, lw=0.8)
        calendar_ticks(difference, run)
    legend(figure, 4)
    return figure, f"The scenario “{title}” beside the baseline, and the difference between them."
