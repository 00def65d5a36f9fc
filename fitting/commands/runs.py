"""The commands that start from a saved run."""

from pathlib import Path
from typing import Annotated

import typer

from fitting.commands.options import RunArgument
from fitting.commands.terminal import NOT_CONVERGED, progress, say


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
        show("Projecting")
        from fitting.reprojection import project_again
        from fitting.runs.sentences import headlines

        result = project_again(run, scenarios, horizon, out)
    say([*headlines(result.summary), f"Report: {(out or run) / 'report.html'}"])
    if result.status != "converged":
        raise typer.Exit(NOT_CONVERGED)
