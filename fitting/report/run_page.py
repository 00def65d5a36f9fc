"""The report of a fit: `report.html` and its figures. It draws a run, and computes nothing."""

from pathlib import Path

from fitting.assessment.loo import MAX_PARETO_K
from fitting.assessment.prior_influence import SENSITIVE
from fitting.execution.status import CONVERGED
from fitting.files.plain_files import write_text
from fitting.inference.sampling import convergence
from fitting.report import methods, rescaling
from fitting.report.drawing import save, styled
from fitting.report.figures import outlook, priors, states
from fitting.report.pages import render
from fitting.report.run_figures import MAX_SERIES, figures
from fitting.results.run import Run, keyed_tables
from fitting.text import assessed

MAX_ROWS = 300  # of a table; the run's CSV files hold everything


def write_report(run: Run, path: Path) -> None:
    """Write `report.html`, and each figure as PNG and SVG under `figures/`."""
    run, folder = keyed_tables(run), path / "figures"
    marks = run.results.simulated_data, run.status == CONVERGED
    with styled():
        pictures = {name: save(draw(), folder, name, *marks) for name, draw in figures(run).items()}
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
