"""Hidden cells such as `<5`: what each may hold, and how other values would have been hidden."""

import numpy as np
import pandas as pd

from fitting.study.definition import Series


def limits(series: Series, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each observation may be. They differ only if it is hidden."""
    value, hidden = rows["value"].to_numpy(float), rows["censored"].to_numpy(bool)
    most = np.ceil(value) - 1 if series.noise.is_count else value
    least = rows["at_least"].fillna(-np.inf).to_numpy(float)
    return np.where(hidden, least, value), np.where(hidden, most, value)


def hide(
    series: Series, past: pd.DataFrame, rows: pd.DataFrame, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The limits that `values`, `(..., rows)`, would have had in the place of these observations.

    A row that is hidden below a limit hides any value below it. So does a row that is shown, under
    the series' usual limit in `past`, unless its own value proves otherwise. Zeros are shown if the
    series shows any. A sum with hidden parts is known to within the width that it has.
    """
    least, most = limits(series, rows)
    past_least, past_most = limits(series, past)
    below = past_most[np.isinf(past_least)]
    usual = np.sort(below)[len(below) // 2] if len(below) else -np.inf
    limit = np.where(np.isinf(least), most, np.where(least > usual, usual, -np.inf))
    hidden = values <= limit
    if np.any((past_least == 0) & (past_most == 0)):
        hidden &= values != 0
    low, high = np.where(hidden, -np.inf, values), np.where(hidden, limit, values)

    width = np.where(np.isinf(least), 0, most - least)
    step = np.where(width > 0, width + series.noise.is_count, 1)
    with np.errstate(invalid="ignore"):
        binned = least + step * np.floor((values - least) / step)
    return np.where(width > 0, binned, low), np.where(width > 0, binned + width, high)
