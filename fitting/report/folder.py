"""The folder of a page that belongs to no run: a comparison, a sweep or a paper."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fitting.errors import InputError, shorten
from fitting.report.drawing import styled


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make the folder if need be. Files of other names in it are left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with styled():
            yield
    except OSError as error:
        raise InputError(
            f"cannot write to {shorten(error.filename or folder, 200)}: {error.strerror}; "
            "choose another folder with --out"
        ) from None
