"""The numbers behind a chart, which its page shows under the pointer."""

from collections import defaultdict
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitting.summary.run import Frame
from fitting.text.times import dates
from fitting.wording import distinct, reading

MAX_PERIODS = 200  # of a panel
_DRAWN: WeakKeyDictionary[Axes, list[tuple[str, pd.DataFrame]]] = WeakKeyDictionary()
_SHOWN: WeakKeyDictionary[Axes, dict[float, list[str]]] = WeakKeyDictionary()


def note(axes: Axes, name: str, rows: pd.DataFrame) -> None:
    """Keep rows of quantiles or of observations that were drawn."""
    _DRAWN.setdefault(axes, []).append((name, rows))


def offer(axes: Axes, study: Frame) -> None:
    """Word what was noted of a finished panel."""
    drawn, lines = _DRAWN.pop(axes, []), defaultdict(list)
    every = np.unique(np.concatenate([[], *(rows["middle"].round(6) for _, rows in drawn)]))
    kept = every[:: -(1 + len(every) // MAX_PERIODS)]
    row: Any
    for name, rows in drawn:
        for row in rows[rows["middle"].round(6).isin(kept)].to_dict("records"):
            period = dates(study, row["start"], row["end"])
            lines[row["middle"], period].append(f"{name}: {_text(row)}")
    shown = _SHOWN[axes] = defaultdict(list)
    for (middle, when), texts in lines.items():
        own = shown[round(middle, 6)]
        own += texts if when in own else [when, *texts]


def _text(row: dict[str, float]) -> str:
    if "value" in row:
        hidden = np.isnan(row["value"])
        return reading(float(f"{row['below' if hidden else 'value']:.7g}"), hidden)
    median, low, high = distinct(row["q50"], row["q2.5"], row["q97.5"])
    return median if np.isnan(row["q2.5"]) else f"{median} (95%: {low} to {high})"


def of(figure: Figure) -> list[dict[str, Any]]:
    """Each panel's box and periods, in shares of the figure from its top left corner."""
    panels = []
    for axes in filter(_SHOWN.get, figure.axes):
        box, (first, last) = axes.get_position(), axes.get_xlim()
        periods = [
            [round(box.x0 + box.width * (x - first) / (last - first), 4), *lines]
            for x, lines in sorted(_SHOWN[axes].items())
        ]
        edges = np.round([box.x0, 1 - box.y1, box.x1, 1 - box.y0], 4).tolist()
        panels.append({"box": edges, "periods": periods})
    return panels
