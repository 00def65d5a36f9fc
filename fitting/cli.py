"""The `allerfit` command."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated

import typer

from fitting.commands import analysis, models, runs, serve, studies
from fitting.commands.terminal import say
from fitting.errors import InputError

BAD_INPUT, FAILED = 2, 1  # exit statuses

app = typer.Typer(
    help="Fit disease models to a clinic's counts, and project them with honest uncertainty.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (serve.serve, studies.fit, studies.check, studies.evaluate, studies.init):
    app.command()(command)
app.command("import")(studies.import_file)
app.command("list")(models.list_bundled)
for other in (models.simulate, analysis.analyse, analysis.sweep, analysis.reproduce):
    app.command()(other)
for on_runs in (runs.project, runs.assess, runs.compare):
    app.command()(on_runs)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("allerfit"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    atexit.register(gc.freeze)  # or Python spends a second searching the libraries for garbage
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console that lacks a letter must not crash
            stream.reconfigure(errors="backslashreplace")
    if not sys.warnoptions:  # a library's own warning means nothing to a user
        warnings.showwarning = lambda *_, **__: None
    try:
        app(prog_name="allerfit")
    except InputError as error:
        say((f"error: {line}" for line in str(error).splitlines()), sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say([f"error: {where}{error.strerror or error}; earlier runs are unharmed"], sys.stderr)
        sys.exit(FAILED)
