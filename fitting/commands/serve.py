"""`serve`."""

from pathlib import Path
from typing import Annotated

import typer


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 0,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the runs go.")] = Path("reports"),
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Open a page, on this computer alone, that takes a spreadsheet to an answer."""
    from fitting.page import server

    server.serve(port, out, not no_browser)
