"""The long series of real yearly health data, and the score of a forecast of one."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import scoringrules

from fitting.summary.quantiles import BANDS

LEVELS = np.array(BANDS) / 100
COLUMNS = [f"q{level:g}" for level in BANDS]


@dataclass(frozen=True)
class RealSeries:
    publisher: str
    name: str
    counted: bool  # or else a rate or a percentage
    years: np.ndarray
    values: np.ndarray


def read_series(folder: Path) -> list[RealSeries]:
    path = folder / "long_series.csv"
    if not path.is_file():
        raise SystemExit(
            f"{path}: is missing. The series are not part of this project; docs/forecast.md lists "
            "their publishers and the file's columns. Name their folder with SERIES="
        )
    return [
        RealSeries(source, name, kind == "count", rows["year"].to_numpy(), rows["value"].to_numpy())
        for (source, name, kind), rows in pd.read_csv(path).groupby(["source", "series", "kind"])
    ]


def interval_score(values: np.ndarray, bands: np.ndarray) -> float:
    """The weighted interval score of the logs, from `(periods, levels)`. A zero counts as 0.5."""
    logs, bands = np.log(np.maximum(values, 0.5)), np.log(np.maximum(bands, 0.5))
    return 2 * float(np.mean(scoringrules.quantile_score(logs[:, None], bands, LEVELS)))
