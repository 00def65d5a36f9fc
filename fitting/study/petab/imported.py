"""A PEtab problem, in our own formats."""

from dataclasses import dataclass
from typing import Any

MODEL, DATA = "model.toml", "measurements.csv"


@dataclass(frozen=True)
class Imported:
    study: dict[str, Any]
    model: str
    data: str
    rows: list[tuple[str, str, float]]  # the series, condition and time of each measurement
