"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from fitting.errors import InputError, shorten

ModelArgument = Annotated[
    str, typer.Argument(help="A bundled model's name, a model file or an SBML file.")
]
StudyArgument = Annotated[
    str, typer.Argument(help="A bundled study's name, a study file or a PEtab file.")
]
RunArgument = Annotated[Path, typer.Argument(help="A folder that `allerfit fit` wrote.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Another value for a parameter."),
]
DataOption = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE", help="Data in place of the study's own. A later file revises an earlier."
    ),
]
PopulationOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The population, in place of the study's own file of it."),
]


def parse_settings(settings: list[str]) -> dict[str, float]:
    """The values of `--set`."""
    values, faults = {}, []
    for setting in settings:
        name, _, text = setting.partition("=")
        try:
            values[name.strip()] = float(text)
        except ValueError:
            faults.append(f"--set {shorten(setting)}: should be NAME=NUMBER, such as mu=0.02")
    if faults:
        raise InputError(*faults)
    return values
