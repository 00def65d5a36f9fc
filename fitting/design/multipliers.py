"""What the model's readings are multiplied by: seasons, steps, months' lengths, people, closure.

None of these enters the equations. Over any period each is a fixed mix of a few heights, which are
formulas in the estimates, so the solver need not follow them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import sympy as sp

from fitting.design.definition import Design
from fitting.design.season import season_heights, season_mix
from fitting.design.steps import shares_after, step_heights, step_mix
from fitting.study.definition import Series

Parts = Sequence[tuple[Series, np.ndarray]]  # each series, with its rows among the readings


class Multiplier(NamedTuple):
    heights: list[sp.Expr]
    mix: np.ndarray  # the weight of each height in each reading: `(readings, heights)`


def multipliers_of(design: Design, parts: Parts, periods: np.ndarray) -> tuple[Multiplier, ...]:
    """For readings over the `periods`, `(start, end)`. There are none where all would be 1."""
    known, seasons, steps = np.ones(len(periods)), [], []
    for series, rows in parts:
        own = periods[rows]
        known[rows] = _known(design, series, own)
        if series.harmonics:
            years = own * design.calendar.years
            seasons.append((rows, Multiplier(season_heights(series), season_mix(years))))
        if changes := design.steps_of(series):
            steps.append((rows, Multiplier(step_heights(changes), step_mix(changes, own))))
    found = [_side_by_side(each, len(periods)) for each in (seasons, steps) if each]
    if (known != 1).any():
        found.append(Multiplier([sp.S.One], known[:, None]))
    return tuple(found)


def _known(design: Design, series: Series, periods: np.ndarray) -> np.ndarray:
    """Each exposure, over the time that the model's reading has been summed for already."""
    if series.noise.out_of_n:
        return np.ones(len(periods))
    table = pd.DataFrame(periods, columns=["start", "end"])
    factors = design.people_factors(series, table, modelled=True)
    if design.closes is not None and series.noise.adds_up:
        factors = factors * (1 - shares_after(design.closes + 1e-8, periods))
    return factors * design.calendar.stretches(*periods.T) if series.over == "total" else factors


def _side_by_side(parts: list[tuple[np.ndarray, Multiplier]], size: int) -> Multiplier:
    """One for all the readings, from one for the rows of each series. The rest get 1."""
    heights, mixes = [], []
    for rows, part in parts:
        heights += part.heights
        mixes.append(np.zeros((size, len(part.heights))))
        mixes[-1][rows] = part.mix
    others = ~np.hstack(mixes).any(axis=1)
    return Multiplier([*heights, sp.S.One], np.column_stack([*mixes, others]))
