"""Text and JSON files that are the same on every system."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """`value` in JSON's types. A number that does not exist is None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_text(path: Path, text: str) -> None:
    """UTF-8 with plain line ends, on every system."""
    path.write_bytes(text.encode("utf-8", errors="replace"))


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(plain(content), indent=1, allow_nan=False) + "\n")


def digests(files: dict[str, str]) -> dict[str, str]:
    """The SHA-256 of each text."""
    return {name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()}
