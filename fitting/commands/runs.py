"""The commands that start from a saved run."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fitting.commands.options import RunArgument
from fitting.commands.terminal import EXIT_NOT_CONVERGED, progress, say
from fitting.execution.progress import Update
from fitting.execution.settings import REFIT_MINUTES
from fitting.execution.status import CONVERGED

if TYPE_CHECKING:
    from fitting.results.run import Run


def _open(folder: Path, out: Path) -> "Run":
    """A saved run, if what follows from it can be written to `out`."""
    from fitting.store.files import load_single
    from fitting.store.history import check_destination

    run = load_single(folder)
    check_destination(out)
    return run


def project(
    run: RunArgument,
    scenarios: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A TOML file of scenarios, in place of the study's."),
    ] = None,
    horizon: Annotated[
        float | None, typer.Option(help="The time past the end of the data.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: the run's own folder.")
    ] = None,
) -> None:
    """Project a saved run again, with other scenarios or another horizon and no refit."""
    with progress() as show:
        show(Update("Projecting"))
        from fitting.text.sentences import headlines
        from fitting.workflows import project, save

        result = project.project(_open(run, out or run), scenarios, horizon)
        save.append(result, out or run)
    say([*headlines(result.results), f"Report: {(out or run) / 'report.html'}"])
    if result.status != CONVERGED:
        raise typer.Exit(EXIT_NOT_CONVERGED)


def assess(
    run: RunArgument,
    max_minutes: Annotated[
        float, typer.Option(help="Stop each refit, and each profile, after this long.")
    ] = REFIT_MINUTES,
    jobs: Annotated[int | None, typer.Option(help="Cores to use. Default: all.")] = None,
) -> None:
    """Add the slow checks to a run's report: profiles, backtests and exact leave-one-out."""
    with progress() as show:
        from fitting.text.assessed import findings, unconverged_refits
        from fitting.workflows import assess, save

        result = assess.assess(_open(run, run), max_minutes, jobs, show)
        show(Update("Writing the report"))
        save.amend(result, run)
    say([*findings(result.results), f"Report: {run / 'report.html'}"])
    if result.status != CONVERGED or unconverged_refits(result.results):
        raise typer.Exit(EXIT_NOT_CONVERGED)


def compare(
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN RUN...", help="Runs on the same observations.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the ranking as JSON.")] = False,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write the page and its figure.")
    ] = Path("reports", "comparison"),
) -> None:
    """Rank runs by how well each predicts an observation that it has not seen."""
    from fitting.report.comparison_page import write_comparison
    from fitting.report.comparison_text import as_text
    from fitting.store.comparison import compare_runs

    comparison = compare_runs(runs)
    page = f"Report: {write_comparison(comparison, out)}"
    if as_json:
        print(json.dumps(comparison.ranking, indent=1))
    say([*as_text(comparison), page], sys.stderr if as_json else None)
    if not comparison.converged:
        raise typer.Exit(EXIT_NOT_CONVERGED)
