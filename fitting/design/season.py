"""A yearly cycle that multiplies a series, and averages 1.

Its logarithm is a sum of harmonics at `KNOTS` times of the year, joined by a periodic cubic
B-spline. The spline's pieces add up to 1, so the mean over any period is a fixed mix of the
heights at the knots, and the solver need not follow the cycle.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from fitting.design.definition import Design
from fitting.distributions.priors import Prior
from fitting.model.functions import exp
from fitting.study.definition import FreeParameter, Series
from fitting.study.keys import Key

KNOTS = 24
MAX_HARMONICS = 3
AMPLITUDE = 0.7  # the prior's standard deviation, in logs, of the first harmonic; the kth has 1 / k
WHOLE = 0.02  # of a year: 52 and 53 weeks are both a whole one


def harmonics_shown(years: np.ndarray) -> int:
    """How many harmonics observations with these `(start, end)` can show: none in whole years."""
    lengths = years[:, 1] - years[:, 0]
    if lengths.any():
        parts = lengths[(lengths < 0.5) | (abs(lengths - lengths.round()) > WHOLE)]
        spacing = parts.min() if len(parts) else math.inf
    else:
        apart = abs((years[:, 0] - years[0, 0] + 0.5) % 1 - 0.5)
        spacing = min(apart[apart > WHOLE], default=math.inf)
    return 0 if spacing == math.inf else int(np.clip(0.5 / spacing + WHOLE, 1, MAX_HARMONICS))


def amplitudes(count: int) -> np.ndarray:
    """The prior's standard deviation of the cosine, then the sine, of each harmonic."""
    return AMPLITUDE / np.repeat(np.arange(1, count + 1), 2)


def wave_priors(count: int, borrowed: Sequence[Sequence[float]] = ()) -> np.ndarray:
    """The mean and the standard deviation of each wave: `(2 * count, 2)`."""
    if len(borrowed):
        return np.array(borrowed)[: 2 * count]
    return np.column_stack([np.zeros(2 * count), amplitudes(count)])


def waves(years: np.ndarray, count: int) -> np.ndarray:
    """The cosine, then the sine, of each harmonic, along a new last axis."""
    angles = 2 * np.pi * (years % 1)[..., None] * np.arange(1, count + 1)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(*years.shape, 2 * count)


def with_seasons(design: Design) -> Design:
    """The design with the parameters of each season that its observations can show."""
    table = design.table
    taken = {*design.parameters, *design.derived, *design.model.states, *design.model.terms}
    series, added = [], []
    for each in design.series:
        if each.season:
            years = table.loc[table["series"] == each.name, ["start", "end"]].to_numpy(float)
            names = []
            shown = harmonics_shown(years * design.calendar.years)
            for index, (mean, sd) in enumerate(wave_priors(shown, design.borrowed_season(each))):
                wave, order = ("cos", "sin")[index % 2], index // 2 + 1
                name = re.sub(r"\W", "_", f"{each.name}_season_{wave}{order}")
                while name in taken:
                    name += "_"
                taken.add(name)
                names.append(name)
                prior = Prior("normal", (float(mean), float(sd)), -math.inf, math.inf)
                about = f"the yearly cycle of {each.name}: harmonic {order}"
                added.append(
                    FreeParameter(Key(name), prior, False, -math.inf, math.inf, float(mean), about)
                )
            each = replace(each, harmonics=tuple(names))
        series.append(each)
    return replace(
        design,
        series=tuple(series),
        estimates=(*design.estimates, *added),
        parameters=design.parameters | {e.name: sp.Symbol(e.name) for e in added},
    )


def season_heights(series: Series) -> list[sp.Expr]:
    """The cycle at each knot, in the series' parameters. Their mean is 1."""
    symbols = list(map(sp.Symbol, series.harmonics))
    raw = [
        exp(sp.Add(*(round(weight, 15) * s for weight, s in zip(row, symbols, strict=True))))
        for row in waves(np.arange(KNOTS) / KNOTS, len(symbols) // 2).tolist()
    ]
    return [KNOTS * height / sp.Add(*raw) for height in raw]


def season_mix(years: np.ndarray) -> np.ndarray:
    """The weights `(periods, KNOTS)` that give the cycle's mean over each `(start, end)`."""
    length = years[:, 1] - years[:, 0]
    whole = np.floor(length + 1e-9)
    first = (years[:, :1] % 1) * KNOTS - np.arange(-2, 2 * KNOTS + 2)
    rest = np.maximum(length - whole, 0)[:, None] * KNOTS
    pieces = np.where(
        length[:, None] > 0, _spline(first + rest, 4) - _spline(first, 4), _spline(first, 3)
    )
    weights = np.tile(whole[:, None], KNOTS)
    np.add.at(weights.T, np.arange(-2, 2 * KNOTS + 2) % KNOTS, pieces.T)
    weights[weights < 1e-12] = 0
    return weights / weights.sum(axis=1, keepdims=True)


def _spline(x: np.ndarray, degree: int) -> np.ndarray:
    """The cubic B-spline about 0, or at degree 4 its integral, from truncated powers."""
    x = np.clip(x, -2, 2)
    terms = ((-1) ** k * math.comb(4, k) * np.maximum(x + 2 - k, 0) ** degree for k in range(5))
    return np.sum(list(terms), axis=0) / math.factorial(degree)
