"""A PEtab problem, in our own formats."""

import atexit
import hashlib
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from fitting.files.plain_files import write_text

MODEL, DATA = "model.toml", "measurements.csv"


@dataclass(frozen=True)
class Imported:
    study: dict[str, Any]
    model: str
    data: str
    rows: list[tuple[str, str, float]]  # the series, condition and time of each measurement

    def data_file(self) -> Path:
        """The data in a file that lasts as long as this process, for the loaders."""
        folder = Path(_scratch().name, hashlib.sha256(self.data.encode()).hexdigest())
        folder.mkdir(exist_ok=True)
        write_text(folder / DATA, self.data)
        return folder / DATA


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    scratch = tempfile.TemporaryDirectory(prefix="allerfit-")
    atexit.register(scratch.cleanup)
    return scratch
