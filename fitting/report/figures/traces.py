"""The path of one walker from each ensemble, for the parameters that mixed most slowly."""

from fitting.report.drawing import Drawn
from fitting.report.figures.draws import is_skewed, stored
from fitting.report.figures.sheet import legend, sheet
from fitting.report.ticks import value_ticks
from fitting.results.run import Run

MAX_PARAMETERS = 5


def draw(run: Run) -> Drawn:
    summary = run.results
    assert summary.sampling
    estimated = summary.least_squares.estimates
    slowest = sorted(estimated, key=lambda name: summary.posterior[name].ess_bulk or 0)
    traces = {name: stored(run, name) for name in slowest[:MAX_PARAMETERS]}
    traces["log density"] = stored(run, "lp", "sample_stats")
    figure, panels = sheet(run, list(traces), 2, 1.35, "stored draw, after warm-up", left=0.55)
    for (name, values), axes in zip(traces.items(), panels, strict=True):
        walkers = values[:: len(values) // summary.sampling.ensembles]
        for number, walker in enumerate(walkers, start=1):
            axes.plot(walker, lw=0.6, alpha=0.85, label=f"ensemble {number}")
        if name in slowest and is_skewed(values):
            axes.set_yscale("log")
            value_ticks(axes.yaxis)
    legend(figure, 4)
    return figure, "Traces of one walker from each ensemble, for the slowest parameters."
