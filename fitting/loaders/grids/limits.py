"""How large a data file may be. Each limit is checked before the work that it bounds."""

from pathlib import Path

from fitting.errors import InputError
from fitting.messages import Message

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 50_000_000  # rows times columns, empty cells included: a grid is held dense


def read_bytes(path: Path) -> bytes:
    try:
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(Message("file_unreadable", path=path, reason=error.strerror)) from None
    check_bytes(len(raw))
    return raw


def check_bytes(size: int, state: str = "") -> None:
    if size > MAX_BYTES:
        megabytes, limit = size / 1e6, MAX_BYTES / 1e6
        raise InputError(Message("file_too_large", megabytes=megabytes, state=state, limit=limit))


def check_shape(rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS + 1:  # the headings are free
        raise InputError(Message("too_many_rows", rows=rows, limit=MAX_ROWS))
    if rows * columns > MAX_CELLS or columns > MAX_COLUMNS:
        fault = Message(
            "grid_too_large", rows=rows, columns=columns, cells=MAX_CELLS, width=MAX_COLUMNS
        )
        raise InputError(fault)
