"""Stored draws, and the scale that shows them best."""

import numpy as np

from fitting.report.rescaling import drawable
from fitting.results.run import Run


def stored(run: Run, name: str, group: str = "posterior") -> np.ndarray:
    """`(walkers, draws)`, with NaN for what cannot be drawn."""
    assert run.posterior is not None
    return drawable(run.posterior[group][name].to_numpy())


def extent(values: np.ndarray, tail: float = 0.002) -> tuple[float, float]:
    """A range for nearly all the values. It has some width even if they have none."""
    known = values[~np.isnan(values)]
    low, high = np.quantile(known, [tail, 1 - tail]) if len(known) else (0.0, 0.0)
    margin = 0.0 if high - low > 1e-9 * abs(high) else 1e-3 * abs(high) or 1.0
    return low - margin, high + margin


def is_skewed(values: np.ndarray) -> bool:
    """Positive, and more even on a logarithmic axis."""
    low, high = extent(values)
    return bool(low > 0 and high > 5 * low and np.nanmedian(values) < low + 0.35 * (high - low))
