"""The commands that start from a saved run."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fitting.commands.options import PopulationOption, RunArgument
from fitting.commands.terminal import EXIT_NOT_CONVERGED, progress, say
from fitting.execution.progress import Update
from fitting.execution.settings import REFIT_MINUTES, Settings
from fitting.execution.status import CONVERGED

if TYPE_CHECKING:
    from fitting.results.grouped import GroupedRun
    from fitting.results.run import Run


def _open(folder: Path, out: Path) -> "Run | GroupedRun":
    """A saved run, if what follows from it can be written to `out`."""
    from fitting.results.run import Run
    from fitting.store.history import check_destination
    from fitting.store.opening import load_run
    from fitting.store.overview import check_top

    run = load_run(folder)
    (check_destination if isinstance(run, Run) else check_top)(out)
    return run


def _finish(lines: list[str], out: Path, converged: bool) -> None:
    say([*lines, f"Report: {out / 'report.html'}"])
    if not converged:
        raise typer.Exit(EXIT_NOT_CONVERGED)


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
    population: PopulationOption = None,
) -> None:
    """Project a saved run again, with other scenarios, horizon or population, and no refit."""
    with progress() as show:
        show(Update("Projecting"))
        from fitting.results.run import Run
        from fitting.text.sentences import headlines
        from fitting.workflows import project, save
        from fitting.workflows.groups.revise import revise

        out = out or run
        found, action = project.prepared(_open(run, out), scenarios, horizon, population, show)
        if isinstance(found, Run):
            lines = headlines(save.append(action(found), out).results)
        else:
            lines = revise(found, action, Settings().cores, show, out).headlines
    _finish(lines, out, found.status == CONVERGED)


def assess(
    run: RunArgument,
    max_minutes: Annotated[
        float, typer.Option(help="Stop each refit, and each profile, after this long.")
    ] = REFIT_MINUTES,
    jobs: Annotated[int | None, typer.Option(help="Cores to use. Default: all.")] = None,
) -> None:
    """Add the slow checks to a run's report: profiles, backtests and exact leave-one-out."""
    with progress() as show:
        from fitting.results.run import Run
        from fitting.store.files import read_summary
        from fitting.text.assessed import findings, unconverged_refits
        from fitting.workflows import assess, save

        found = _open(run, run)
        if isinstance(found, Run):
            found = assess.assess_one(found, max_minutes, jobs, show)
            show(Update("Writing the report"))
            save.amend(found, run)
            lines, doubtful = findings(found.results), bool(unconverged_refits(found.results))
        else:
            found = assess.assess_groups(found, max_minutes, jobs, show, run)
            summaries = map(read_summary, found.members.folders.values())
            lines, doubtful = found.headlines, any(map(unconverged_refits, summaries))
    _finish(lines, run, found.status == CONVERGED and not doubtful)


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
