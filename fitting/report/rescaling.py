"""A run's rows for one series, on one scale, so that any period compares with the bands."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fitting.design.calendar import true_lengths
from fitting.results.run import Run
from fitting.study.scenarios import BASELINE
from fitting.summary.run import Frame
from fitting.text.times import duration, on_calendar

AMOUNTS = re.compile(r"value|below|at_least|fitted|(prior_)?q[\d.]+")
HUGE = 1e150  # larger values overflow in matplotlib's ticks


def rescaled(study: Frame, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `name`, with totals for each step of the projection and binomials as shares."""
    rows = table[table["series"] == name]
    start, end = rows["start"].to_numpy(), rows["end"].to_numpy()
    series, factor = study.series.get(name), np.ones(len(rows))
    if series and series.over == "total":
        lengths = true_lengths(start, end) if on_calendar(study, study.start) else end - start
        factor *= study.step / np.where(np.isclose(end - start, study.step), end - start, lengths)
    if series and series.noise_model.out_of_n and "n" in rows:  # the bands are shares already
        factor /= rows["n"].to_numpy()
    columns = {column: values.to_numpy() for column, values in rows.items()}
    for column in filter(AMOUNTS.fullmatch, columns):
        columns[column] = drawable(columns[column].astype(float)) * factor
    return pd.DataFrame(columns | {"middle": (start + end) / 2})


def drawable(values: np.ndarray) -> np.ndarray:
    return np.where(abs(values) < HUGE, values, np.nan)


def observed(run: Run, name: str) -> pd.DataFrame:
    return rescaled(run.results.study, name, run.observations)


def bands(run: Run, name: str, kind: str = "expected", scenario: str = BASELINE) -> pd.DataFrame:
    """Of a series or a state."""
    table = run.projection
    rows = table[(table["kind"] == kind) & (table["scenario"] == scenario)]
    return rescaled(run.results.study, name, rows)


def forecast(run: Run, name: str, scenario: str = BASELINE) -> pd.DataFrame:
    assert run.forecast is not None
    return rescaled(run.results.study, name, run.forecast[run.forecast["scenario"] == scenario])


def left_out(run: Run, name: str) -> pd.DataFrame:
    rows = [row for stretch in run.results.study.left_out for row in stretch.observations]
    table = pd.DataFrame(rows, columns=["series", "start", "end", "value", "n"])
    table = table.astype({"start": float, "end": float, "n": float})
    return rescaled(run.results.study, name, table)


def unit(study: Frame, name: str) -> str:
    """Of a rescaled series."""
    series = study.series[name]
    if series.noise_model.out_of_n:
        return "proportion"
    if series.over == "total":
        return f"{series.unit or 'total'} per {duration(study, study.step, bare_one=True)}"
    return series.unit or "value"


def caveat(run: Run, *names: str) -> str:
    """What a reader must know about how the observations of these series are drawn."""
    return " ".join(dict.fromkeys(note for name in names for note in _notes(run, name)))


def _notes(run: Run, name: str) -> Iterator[str]:
    study, rows = run.results.study, observed(run, name)
    series = study.series[name]
    # Calendar days and weeks differ a little in length from one year to the next.
    uneven = not np.allclose(rows["end"] - rows["start"], study.step, rtol=0.005, atol=0)
    if uneven and series.over != "point":
        yield "Each observation is drawn across its own period."
    if uneven and series.over == "total":
        step = duration(run.results.study, run.results.study.step, bare_one=True)
        yield f"Totals are rescaled to a rate per {step}, so short periods scatter more."
    if series.noise_model.out_of_n:
        yield "Counts out of a sample are drawn as proportions."
    if rows["below"].notna().any():
        yield "A suppressed value lies somewhere below its triangle."
