"""`list` and `simulate`."""

import sys
import tomllib
from typing import Annotated

import typer

from fitting.commands.options import ModelArgument, SetOption, parse_settings
from fitting.files import bundled


def list_bundled() -> None:
    """List the bundled models and studies."""
    for heading, files in (("Models", bundled.models()), ("Studies", bundled.studies())):
        print(f"{heading}:")
        for name, path in files.items():
            document = tomllib.loads(path.read_text(encoding="utf-8"))
            simulated = " (SIMULATED data)" if document.get("data", {}).get("simulated") else ""
            print(f"  {name:<20} {document['title']}{simulated}")


def simulate(
    model: ModelArgument,
    until: Annotated[float, typer.Option(help="The last time, in the model's unit.")],
    step: Annotated[float | None, typer.Option(help="The time between rows.")] = None,
    settings: SetOption = None,
) -> None:
    """Print the model's time course as CSV: time, then the states."""
    from fitting.files.csv_text import to_csv
    from fitting.workflows.models import simulate

    table = simulate(model, until, step, parse_settings(settings or []))
    sys.stdout.write(to_csv(table, digits=12))
