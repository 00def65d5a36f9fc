"""The sum over groups of each series of counts, draw by draw."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from fitting.execution.streams import Stream
from fitting.forecast.totals import AHEAD, DRAWS, Coupling, centred, centres
from fitting.results.draws import PROJECTION_DRAWS
from fitting.results.grouped import PERIOD, Member
from fitting.study.scenarios import BASELINE
from fitting.summary.groups import Sharing
from fitting.summary.quantiles import BANDS, quantiles
from fitting.units import DAYS_IN

DECIMALS = 6  # times that agree to these are the same
LEVELS = [f"q{level:g}" for level in BANDS]


class Part(NamedTuple):
    """One group's draws of its series of counts, in an order in which they may be added."""

    series: list[str]
    projected: pd.DataFrame  # a row for each `PERIOD`
    forecast: pd.DataFrame  # a row for each of `AHEAD`; none after least squares
    closed: float | None  # the time from which it counts 0


class Pairing:
    """Decides which draw of each group goes with which of the others'."""

    def __init__(self, sharing: Mapping[str, Sharing]) -> None:
        self._coupling = Coupling(sharing)
        self._first: pd.DataFrame | None = None  # of the groups that share a joint posterior

    def part(self, member: Member) -> Part | None:
        """None if it has no counts, or no draw with a solution up to its horizon."""
        study, rng = member.summary.study, Stream.PAIRING.of(member.summary.provenance.seed)
        counts = [name for name, series in study.series.items() if series.noise_model.adds_up]
        every = member.draws[member.draws.index.isin(counts, level="series")]
        if (solved := every.dropna(axis=1)).empty:
            return None
        if member.summary.pooling:
            projected = self._as_drawn(every, solved)
        else:  # independent of the others; each draw stays one whole path
            size = PROJECTION_DRAWS if member.summary.posterior else 1
            projected = solved.iloc[:, np.resize(rng.permutation(solved.shape[1]), size)]
        ahead = pd.DataFrame(np.empty((0, DRAWS)), pd.MultiIndex.from_tuples([], names=AHEAD))
        if member.forecast is not None:
            own = _rounded(member.forecast[member.forecast.index.isin(counts, level="series")])
            if own.dropna(axis=1).size:
                years = DAYS_IN[study.time_unit] / DAYS_IN["year"]
                ahead = self._coupling.ordered(own, years, study.data_end, rng)
        return Part(counts, _rounded(projected), ahead, study.closed)

    def _as_drawn(self, every: pd.DataFrame, solved: pd.DataFrame) -> pd.DataFrame:
        """A group that kept other draws of the joint posterior goes by rank, which errs wide."""
        if self._first is None:
            self._first = every
        if every.columns.equals(self._first.columns):
            return every
        ranks = self._first.sum().rank(method="first", pct=True).to_numpy()
        order = np.argsort(solved.sum().to_numpy())
        return solved.iloc[:, order[(ranks * (len(order) - 1)).astype(int)]]


class _Sum:
    """A running sum over the periods that every open group has. A closed one adds 0 later on."""

    def __init__(self) -> None:
        self._open: pd.DataFrame | None = None
        self._closed: list[tuple[pd.DataFrame, float]] = []

    def add(self, draws: pd.DataFrame, closed: float | None) -> None:
        if closed is not None:
            self._closed.append((draws, closed))
        elif self._open is None:
            self._open = draws
        else:
            shared = self._open.index.intersection(draws.index, sort=False)
            self._open = self._open.loc[shared] + draws.loc[shared]

    def total(self) -> pd.DataFrame | None:
        if self._open is None and not self._closed:
            return None
        sums = self._closed[0][0] * 0 if self._open is None else self._open
        for draws, closed in self._closed:
            later = sums.index.get_level_values("start") >= round(closed, DECIMALS)
            sums = sums[later | sums.index.isin(draws.index)]
            sums = sums + draws.reindex(sums.index, fill_value=0.0)
        return sums


class Totals:
    def __init__(self) -> None:
        self.parts: list[str] = []
        self.holders: dict[str, list[str]] = defaultdict(list)  # of each series of counts
        self._projected, self._forecast, self._centres = _Sum(), _Sum(), _Sum()

    def add(self, name: str, part: Part) -> None:
        self._projected.add(part.projected, part.closed)
        self._forecast.add(part.forecast, part.closed)
        self._centres.add(centres(part.forecast).to_frame(), part.closed)
        self.parts.append(name)
        for series in part.series:
            self.holders[series].append(name)

    def table(self) -> pd.DataFrame:
        """`PERIOD` and the quantiles. Least squares gives `q50` alone."""
        return _bands(self._projected.total(), PERIOD).sort_values(PERIOD, ignore_index=True)

    def forecast(self) -> pd.DataFrame:
        """`AHEAD` and the quantiles; empty unless every group has a forecast."""
        sums, middles = self._forecast.total(), self._centres.total()
        if sums is not None and middles is not None and len(sums):
            sums = centred(sums, middles[0])
        table = _bands(sums, AHEAD).sort_values(AHEAD)
        baseline_first = np.argsort(table["scenario"] != BASELINE, kind="stable")
        return table.iloc[baseline_first].reset_index(drop=True)


def _rounded(draws: pd.DataFrame) -> pd.DataFrame:
    periods = pd.MultiIndex.from_frame(draws.index.to_frame().round(DECIMALS))
    return pd.DataFrame(draws.to_numpy(float), periods)


def _bands(sums: pd.DataFrame | None, keys: list[str]) -> pd.DataFrame:
    if sums is None or sums.empty:
        return pd.DataFrame(columns=[*keys, *LEVELS])
    table = sums.index.to_frame(index=False).assign(**quantiles(sums.to_numpy(), BANDS))
    if sums.shape[1] == 1:
        table[[level for level in LEVELS if level != "q50"]] = np.nan
    return table
