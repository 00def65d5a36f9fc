"""The report of a fit: `report.html` and its figures. It draws a run, and computes nothing."""

from collections.abc import Iterator
from pathlib import Path

from fitting.assessment.loo import MAX_PARETO_K
from fitting.assessment.prior_influence import SENSITIVE
from fitting.execution.status import CONVERGED
from fitting.files.plain_files import write_text
from fitting.inference.sampling import convergence
from fitting.report import methods, rescaling
from fitting.report.drawing import Drawn, Picture, save, styled
from fitting.report.figures import (
    backtest,
    changes,
    fit,
    inputs,
    outlook,
    pairs,
    prior_predictive,
    priors,
    profiles,
    residuals,
    scenario,
    series,
    states,
    traces,
    waterfall,
)
from fitting.report.pages import render
from fitting.runs import assessed
from fitting.runs.run import Run, keyed_tables

# These keep the page under 5 MB. The run's CSV files hold everything.
MAX_SERIES, MAX_SCENARIOS, MAX_ROWS = 12, 8, 300


def write_report(run: Run, path: Path) -> None:
    """Write `report.html`, and each figure as PNG and SVG under `figures/`."""
    pictures: dict[str, Picture] = {}
    run = keyed_tables(run)
    simulated, converged = run.results.simulated_data, run.status == CONVERGED
    with styled():
        for name, drawn in _figures(run):
            pictures[name] = save(drawn, path / "figures", name, simulated, converged)
    page = render(
        "run.html",
        run=run,
        summary=run.results,
        study=run.results.study,
        sampled=run.posterior is not None,
        parameters=run.parameters.fillna({"about": ""}).to_dict("records"),
        pictures=pictures,
        assessed=assessed,
        scale=rescaling,
        methods=methods,
        rule=convergence,
        tracks=states.tracks(run),
        most={
            "rows": MAX_ROWS,
            "series": MAX_SERIES,
            "headline": outlook.MAX_SERIES,
            "states": states.MAX_STATES,
            "quantities": priors.MAX_QUANTITIES,
            "sensitivity": SENSITIVE,
            "pareto_k": MAX_PARETO_K,
        },
    )
    write_text(path / "report.html", page)


def _figures(run: Run) -> Iterator[tuple[str, Drawn]]:
    """Series and scenarios are numbered, since their names are a user's text."""
    summary = run.results
    with_data = list(summary.goodness_of_fit.series)[:MAX_SERIES]
    yield "outlook", outlook.draw(run)
    if run.changes and run.changes["earlier_bands"]:
        yield "changes", changes.draw(run)
    for number, name in enumerate(list(summary.study.series)[:MAX_SERIES], start=1):
        yield f"series-{number}", series.draw(run, name)
    for number, each in enumerate(summary.scenarios[:MAX_SCENARIOS], start=1):
        yield f"scenario-{number}", scenario.draw(run, each)
    if summary.study.inputs:
        yield "inputs", inputs.draw(run)
    yield "states", states.draw(run)
    yield "fit", fit.draw(run, with_data)
    yield "residuals", residuals.draw(run, with_data)
    if len(summary.least_squares.ends) > 1:
        yield "waterfall", waterfall.draw(run)
    if run.posterior:
        yield "priors", priors.draw(run)
        yield "prior-predictive", prior_predictive.draw(run, with_data)
        yield "traces", traces.draw(run)
        if len(summary.least_squares.estimates) > 1:
            yield "corner", pairs.draw(run)
    if summary.profiles.parameters:
        yield "profiles", profiles.draw(run)
    if summary.backtest.series:
        yield "backtest", backtest.draw(run)
