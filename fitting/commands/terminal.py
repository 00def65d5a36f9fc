"""What the commands print: results on stdout, progress and notes on stderr."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from fitting.execution.progress import Progress, Update

EXIT_NOT_CONVERGED = 3
QUIET_SECONDS = 5  # between lines of the same kind, where stderr is a file


def say(lines: Iterable[str], stream: TextIO | None = None) -> None:
    """Print lines without the control characters that a user's text could hold."""
    for line in lines:
        has_lines = getattr(line, "code", "") == "data_troubles"  # of TOML, to be copied
        for part in line.split("\n") if has_lines else [line]:
            print("".join(c if c.isprintable() else " " for c in part), file=stream, flush=True)


@contextmanager
def progress() -> Iterator[Progress]:
    """A spinner with the latest message on a terminal; plain lines elsewhere."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:

            def update(message: Update) -> None:
                if message.lasting:
                    status.console.print(Text(message))
                else:
                    status.update(Text(message))

            yield update
        return

    shown: dict[str, float] = {}

    def log(message: Update) -> None:
        kind, now = message.stage, time.monotonic()
        is_frequent = kind in ("Sampling", "Least squares")
        if not is_frequent or now - shown.get(kind, -QUIET_SECONDS) >= QUIET_SECONDS:
            shown[kind] = now
            say([message], sys.stderr)

    yield log
