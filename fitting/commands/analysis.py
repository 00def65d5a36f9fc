"""The commands that work on a model alone: `analyse`, `sweep` and `reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from fitting.commands.options import ModelArgument, SetOption, parse_settings

REPORTS = Path("reports")


def analyse(
    model: ModelArgument,
    settings: SetOption = None,
    json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
) -> None:
    """Find a model's equilibria, their stability, R0 and elasticities."""
    from fitting.analysis import summary
    from fitting.model.file import load_model
    from fitting.report.analysis.analysis_json import as_json
    from fitting.report.analysis.analysis_text import as_text

    analysis = summary.analyse(load_model(model).with_values(parse_settings(settings or [])))
    typer.echo(as_json(analysis) if json else as_text(analysis))
    for note in analysis.notes if json else ():
        typer.echo(note, err=True)


def sweep(
    model: ModelArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=A,B,C",
            help="The values of a parameter, or LOW:HIGH:COUNT. Two parameters give a surface.",
        ),
    ] = None,
    until: Annotated[
        float | None,
        typer.Option(metavar="T", help="The last time. By default, until the model settles."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, reports/sweep-MODEL.")
    ] = None,
    settings: SetOption = None,
    show: Annotated[str, typer.Option(metavar="X,Y,...", help="The states or terms to draw.")] = "",
    phase: Annotated[
        str, typer.Option(metavar="X,Y", help="The two states of the phase portrait.")
    ] = "",
    sobol: Annotated[
        str | None,
        typer.Option(
            metavar="OUTCOME",
            help="Add Sobol indices of an expression or R0, over the range of each --vary: "
            "at the time --until if that is given, else at equilibrium.",
        ),
    ] = None,
    samples: Annotated[int, typer.Option(help="For --sobol; a power of 2.")] = 1024,
    seed: Annotated[int, typer.Option(min=1, max=2**32 - 1, help="For --sobol.")] = 1,
) -> None:
    """Vary parameters: time courses, equilibria, a phase portrait and Sobol indices."""
    from fitting.analysis import exploration
    from fitting.analysis.grid import parse_varied
    from fitting.model.file import load_model
    from fitting.report.analysis.sweep_page import write_sweep

    loaded = load_model(model).with_values(parse_settings(settings or []))
    varied = parse_varied(loaded, vary or [])
    shown, plane = (text.replace(",", " ").split() for text in (show, phase))
    result = exploration.sweep(loaded, varied, until, shown, plane, sobol, samples, seed)
    paths = write_sweep(result, out or REPORTS / f"sweep-{Path(model).stem}")
    for note in result.notes:
        typer.echo(note, err=True)
    if result.sensitivity:
        typer.echo(result.sensitivity.table.to_string(index=False, float_format="{:.3g}".format))
    typer.echo("\n".join(map(str, paths)))


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(help="A bundled model's name. By default, all of them.")
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = REPORTS / "papers",
) -> None:
    """Recompute a paper's tables and figures, and compare them with what it prints."""
    from fitting.papers.file import papers
    from fitting.papers.replication import replicate
    from fitting.report.analysis.paper_page import write_index, write_paper

    replications = []
    for name in papers() if paper is None else [paper]:
        replications.append(replication := replicate(name))
        typer.echo(f"{write_paper(replication, out)}: {replication.tally}")
    if index := write_index(replications, out):
        typer.echo(index)
