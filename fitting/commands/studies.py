"""`fit`, `check` and `init`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from fitting.commands.options import (
    DataOption,
    PopulationOption,
    SetOption,
    StudyArgument,
    parse_settings,
)
from fitting.commands.terminal import EXIT_NOT_CONVERGED, progress, say
from fitting.execution.settings import ESS, MAX_MINUTES, SEED
from fitting.execution.status import CONVERGED
from fitting.files import bundled
from fitting.wording import counted


def fit(
    study: StudyArgument,
    data: DataOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: reports/ and the study's name.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="mcmc|lsq", help="lsq: least squares alone.")
    ] = "mcmc",
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = SEED,
    ess: Annotated[int, typer.Option(help="The effective sample size to reach.")] = ESS,
    max_minutes: Annotated[float, typer.Option(help="Stop a fit after this long.")] = MAX_MINUTES,
    jobs: Annotated[int | None, typer.Option(help="Cores to use. Default: all.")] = None,
    starts: Annotated[
        int | None, typer.Option(help="Starts of the optimiser. Default: until it is sure.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask cluster to fit a study's groups on."),
    ] = None,
    population: PopulationOption = None,
) -> None:
    """Fit a study and write its report. Into a folder that holds a run, this is a refit."""
    out = out or default_folder(study, bool(data))
    with progress() as show:
        from fitting.results.grouped import GroupedRun
        from fitting.text.sentences import changed, headlines
        from fitting.workflows.fit import fit

        run = fit(
            study,
            data,
            out,
            method=method,
            seed=seed,
            ess=ess,
            max_minutes=max_minutes,
            jobs=jobs,
            scheduler=scheduler,
            progress=show,
            starts=starts,
            population=population,
        )
    if isinstance(run, GroupedRun):
        lines = [run.title, *run.headlines]
    else:
        lines = [run.results.title, *headlines(run.results)]
        if run.changes:
            lines.append(" ".join(["Since the last fit:", *changed(run.results, run.changes)]))
    say([*lines, f"Report: {out / 'report.html'}"])
    if run.status != CONVERGED:
        raise typer.Exit(EXIT_NOT_CONVERGED)


def default_folder(study: str, own_data: bool) -> Path:
    """A bundled study on a user's data gets its own, which the demonstration never covers."""
    if study in bundled.studies():
        return Path("reports", f"{study}-local" if own_data else study)
    path = bundled.locate("study", study, bundled.studies()).resolve()
    name = path.parent.name if path.stem == "study" else path.stem
    return Path("reports", f"{name}-local" if name in bundled.studies() else name)


def check(
    study: StudyArgument,
    data: DataOption = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the observations as CSV.")] = False,
    population: PopulationOption = None,
) -> None:
    """Show what was read from a study and its data. Fit nothing."""
    from fitting.workflows.check import read

    checked = read(study, data, population)
    if csv:
        say(checked.remarks, sys.stderr)
        sys.stdout.write(checked.csv)
    else:
        say(checked.lines)
    if checked.fault:
        raise checked.fault


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="STUDY", help="A study to start from.")
    ] = None,
) -> None:
    """Write a commented study and a data file, ready to run and to edit."""
    from fitting.workflows.init import write_template

    written = write_template(folder, source or "zimbabwe")
    say([*(f"Wrote {path}" for path in written), f"Next: allerfit check {written[0]}"])


def import_file(
    file: Annotated[Path, typer.Argument(help="A PEtab problem's YAML file, or an SBML model.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the files.")],
) -> None:
    """Write a PEtab problem or an SBML model as TOML and CSV files to edit."""
    from fitting.workflows.init import write_import

    say(f"Wrote {path}" for path in write_import(file, out))


def evaluate(
    study: StudyArgument,
    data: DataOption = None,
    settings: SetOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print it all as JSON.")] = False,
) -> None:
    """Work out a study's likelihood at its guesses, or at PEtab's nominal values. Fit nothing."""
    from fitting.workflows.evaluate import evaluate

    found = evaluate(study, data, parse_settings(settings or []))
    if found["simulated_data"]:
        say(["The data are SIMULATED."], sys.stderr)
    if as_json:
        print(json.dumps(found))
    else:
        count = counted(len(found["simulations"]), "observation")
        say([f"{key}: {found[key]:.10g}" for key in ("log_likelihood", "chi2")] + [f"of {count}"])
