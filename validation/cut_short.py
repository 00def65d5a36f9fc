"""Where a model is about right, allowing for a wrong one must cost little.

The reference problems are fitted to their earlier rows, and forecast the rest.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import fitting
from validation.outcome import Outcome
from validation.posteriors import STUDIES
from validation.real_series import COLUMNS, interval_score

MAX_COST = 1.2  # the forecast's score over that of the model's own bands
KEPT = {"boarding_school": (7, 9, 11), "lynx_hare": (11, 14, 17)}  # rows


def scores(run: fitting.Run, later: pd.DataFrame) -> np.ndarray:
    """Of the forecast and of the model, on the rows that follow the data: a column a series."""
    model = run.projection.query("kind == 'observed'")
    model = model.merge(run.forecast[["scenario", "series", "start", "end"]])
    total = np.zeros(2)
    for name in run.summary["forecast"]:
        for index, table in enumerate((run.forecast, model)):
            rows = table[(table["scenario"] == "baseline") & (table["series"] == name)]
            bands = rows[COLUMNS].to_numpy()[: len(later)]
            total[index] += interval_score(later[name].to_numpy(float), bands)
    return total


def check(problem: Path) -> Iterator[Outcome]:
    data = pd.read_csv(problem / "data.csv")
    for kept in KEPT.get(problem.name, ()):
        with tempfile.TemporaryDirectory() as scratch:
            data[:kept].to_csv(path := Path(scratch, "data.csv"), index=False)
            run = fitting.fit(STUDIES[problem.name], path)
        forecast, model = scores(run, data[kept:])
        weight = min(found["model_weight"] for found in run.summary["forecast"].values())
        yield Outcome(
            f"{problem.name}, cut to {kept} rows",
            forecast <= MAX_COST * model,
            f"the forecast scores {forecast / model:.2f} times the model, of {MAX_COST} allowed; "
            f"the model's weight is {weight:.2f}",
        )
