"""The folder of a page that belongs to no run: a comparison, a sweep or a paper."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fitting.errors import InputError
from fitting.messages import Message
from fitting.report.drawing import styled


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Make the folder if need be. Files of other names in it are left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with styled():
            yield
    except OSError as error:
        path = error.filename or folder
        raise InputError(Message("cannot_write", path=path, reason=error.strerror)) from None
