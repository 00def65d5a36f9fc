"""One scenario: each series beside its baseline, and the difference with its own bands."""

from fitting.report import readings
from fitting.report.drawing import GREEN, INK, RED, Drawn
from fitting.report.figures.marks import beside, fan, frame, projection_label
from fitting.report.figures.outlook import MAX_SERIES
from fitting.report.figures.sheet import legend, name_axis, sheet
from fitting.report.rescaling import bands, rescaled, unit
from fitting.report.ticks import calendar_ticks
from fitting.results.run import Run
from fitting.summary.outlook import ScenarioSummary


def draw(run: Run, scenario: ScenarioSummary) -> Drawn:
    assert run.effects is not None
    names, title = list(scenario.series)[:MAX_SERIES], scenario.name
    titles = [text for name in names for text in (name, "Scenario minus baseline")]
    figure, panels = sheet(run, titles, 2, 1.85, projection_label(run), legend_rows=2)
    effects = run.effects[run.effects["scenario"] == title]
    for name, level, difference in zip(names, panels[::2], panels[1::2], strict=True):
        baseline = bands(run, name)
        fan(level, bands(run, name, scenario=title), GREEN, "scenario")
        beside(level, baseline, "baseline", INK)
        frame(level, run.results.study, name)
        fan(difference, rescaled(run.results.study, name, effects), GREEN, "scenario")
        difference.axhline(0, color=INK, lw=0.8)
        difference.axvline(scenario.begin, color=RED, lw=0.9, ls="-.", label="change begins")
        name_axis(difference, unit(run.results.study, name))
        calendar_ticks(difference, run.results.study)
        readings.offer(difference, run.results.study)
    legend(figure, 4)
    return figure, f"The scenario “{title}” beside the baseline, and the difference between them."
