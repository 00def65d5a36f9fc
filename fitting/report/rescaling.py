"""A run's rows for one series, on one scale, so that any period compares with the bands."""

import numpy as np
import pandas as pd

from fitting.runs.run import Run
from fitting.runs.sentences import duration
from fitting.study.scenarios import BASELINE

AMOUNTS = r"^(value|below|se|fitted|(prior_)?q[\d.]+)$"
HUGE = 1e150  # larger values overflow in matplotlib's ticks


def rescaled(run: Run, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `name`, with totals for each step of the projection and binomials as shares."""
    study, rows = run.summary["study"], table[table["series"] == name]
    series, factor = study["series"].get(name, {}), pd.Series(1.0, rows.index)
    if series.get("over") == "total":
        factor *= study["step"] / (rows["end"] - rows["start"])
    if series.get("noise") == "binomial" and "n" in rows:  # the bands are shares already
        factor /= rows["n"]
    amounts = rows.filter(regex=AMOUNTS).astype(float).mul(factor, axis=0)
    middle = (rows["start"] + rows["end"]) / 2
    return rows.assign(**amounts.where(abs(amounts) < HUGE), middle=middle)


def observed(run: Run, name: str) -> pd.DataFrame:
    return rescaled(run, name, run.observations)


def bands(run: Run, name: str, kind: str = "expected", scenario: str = BASELINE) -> pd.DataFrame:
    """Of a series or a state."""
    table = run.projection
    return rescaled(run, name, table[(table["kind"] == kind) & (table["scenario"] == scenario)])


def unit(run: Run, name: str) -> str:
    """Of a rescaled series."""
    study = run.summary["study"]
    series = study["series"][name]
    if series["noise"] == "binomial":
        return "proportion"
    if series["over"] == "total":
        return f"{series['unit'] or 'total'} per {_step(run)}"
    return series["unit"] or "value"


def caveat(run: Run, name: str) -> str:
    """What a reader must know about how the observations of `name` are drawn."""
    study, rows = run.summary["study"], observed(run, name)
    series, notes = study["series"][name], []
    if rows.empty:
        notes.append("This series has no observations: it follows from the model alone.")
    if not np.allclose(rows["end"] - rows["start"], study["step"]) and series["over"] != "point":
        notes.append("Each observation is drawn across its own period.")
        if series["over"] == "total":
            notes.append(
                f"Totals are rescaled to one {_step(run)}, so those of shorter periods scatter "
                "more widely than the bands."
            )
    if series["noise"] == "binomial":
        notes.append("Counts are drawn as proportions of those examined.")
    if rows["below"].notna().any():
        notes.append("A hollow triangle marks a suppressed value, known only to lie below it.")
    return " ".join(notes)


def _step(run: Run) -> str:
    return duration(run.summary, run.summary["study"]["step"]).removeprefix("1 ")
