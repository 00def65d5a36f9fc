"""Ticks that are few and short. matplotlib's own labels need mathtext, which is switched off."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from fitting.summary.run import Frame
from fitting.text.times import dates, on_calendar


def few_ticks(axis: Axis, most: int) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))


def value_ticks(axis: Axis, most: int = 3) -> None:
    """On a logarithmic axis, call this after drawing."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: _brief(value)))
    few_ticks(axis, most)
    if axis.get_scale() == "log":
        axis.set_minor_locator(NullLocator())
        low, high = sorted(axis.get_view_interval())
        if high >= 5 * low:
            axis.set_major_locator(LogLocator(subs=(1, 3) if high < 50 * low else (1,), numticks=4))


def _brief(value: float) -> str:
    """A tick that fits the margin: `20k`, `1.5M`."""
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if size <= abs(value) < 1e12:
            return f"{value / (1e3 if suffix == 'k' else size):.7g}{suffix}"
    return f"{value + 0.0:.7g}"


def calendar_ticks(axes: Axes, study: Frame) -> None:
    """Months or days, where a finished panel would otherwise show years such as 2020.25."""
    (low, high), ticks = axes.get_xlim(), axes.xaxis.get_majorticklocs()
    if not on_calendar(study, low) or not (ticks % 1).any():
        return
    most = 5 if axes.get_position().width > 0.5 else 2
    months = next((n for n in (1, 2, 3, 6, 12) if 12 * (high - low) / n <= most + 0.5), 24)
    if 12 * (high - low) > 2:
        ticks = np.arange(np.ceil(12 * low / months), 12 * high / months) * months / 12
    else:
        ticks = np.linspace(low, high, 2 * most + 1)[1::2]
    axes.set_xticks(ticks, [dates(study, t, t) for t in ticks])
