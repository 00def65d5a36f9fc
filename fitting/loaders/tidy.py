"""Observations as the tidy table `series,start,end,value`, which the loaders also read."""

import math

import pandas as pd

from fitting.files.csv_text import guard
from fitting.loaders.observations import Observations

TIME_DECIMALS = 6  # of a year, half a minute
VALUE_DIGITS = 10


def tidy_table(observations: Observations, exact: bool = False) -> pd.DataFrame:
    """The observations as text, not yet guarded. `exact` keeps every bit of every number."""
    table = observations.table

    def times(column: str) -> list[str]:
        return [
            _text(t if exact or abs(t) < 1 else round(t, TIME_DECIMALS), exact, 15)
            for t in table[column]
        ]

    def numbers(column: str) -> list[str]:
        return [_text(x, exact, VALUE_DIGITS) for x in table[column]]

    def cell(censored: bool, value: str, least: str) -> str:
        if not censored:
            return value
        return f"{least} to <{value}" if least else f"<{value}"

    columns = {
        "series": list(table["series"]),
        "start": times("start"),
        "end": times("end"),
        "value": list(map(cell, table["censored"], numbers("value"), numbers("at_least"))),
    }
    columns |= {name: numbers(name) for name in ("se", "n") if table[name].notna().any()}
    if observations.simulated:
        columns["simulated_data"] = ["true"] * len(table)
    return pd.DataFrame(columns, dtype=object)


def tidy_csv(observations: Observations, exact: bool = False) -> str:
    """What `allerfit check --csv` prints. With `exact`, it loads as the very same table."""
    return table_csv(tidy_table(observations, exact))


def table_csv(table: pd.DataFrame) -> str:
    """Tidy tables as CSV. Names are guarded; numbers, though held as text, keep a bare sign."""
    numbers = {"start", "end", "value", "se", "n"}
    lines = [[_quoted(guard(name)) for name in table.columns]]
    for row in table.fillna("").itertuples(index=False):
        cells = zip(table.columns, row, strict=True)
        lines.append([_quoted(cell if name in numbers else guard(cell)) for name, cell in cells])
    return "".join(",".join(line) + "\n" for line in lines)


def _quoted(cell: object) -> str:
    # The csv module of Python 3.11 leaves a lone carriage return unquoted.
    text = str(cell)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\r\n') else text


def _text(number: float, exact: bool, digits: int) -> str:
    if math.isnan(number):
        return ""
    return repr(float(number)).removesuffix(".0") if exact else f"{number:.{digits}g}"
