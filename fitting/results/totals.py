"""The sum over groups of each series of counts, draw by draw."""

from collections import defaultdict

import numpy as np
import pandas as pd

from fitting.execution.streams import Stream
from fitting.results.draws import FORECAST_DRAWS, PROJECTION_DRAWS
from fitting.results.grouped import AHEAD, PERIOD, Member
from fitting.study.scenarios import BASELINE
from fitting.summary.quantiles import BANDS, quantiles

DECIMALS = 6  # times that agree to these are the same
LEVELS = [f"q{level:g}" for level in BANDS]
EVENLY = (np.arange(FORECAST_DRAWS) + 0.5) / FORECAST_DRAWS


class Totals:
    """Running sums over the periods that every group so far has."""

    def __init__(self) -> None:
        self.parts: list[str] = []
        self.holders: dict[str, list[str]] = defaultdict(list)  # of each series of counts
        self._sums: pd.DataFrame | None = None
        self._forecast: pd.DataFrame | None = None
        self._samples: pd.Index | None = None  # of a joint posterior, that the first group kept

    def add(self, name: str, member: Member) -> None:
        """Leaves out a group that has no draw with a solution up to its horizon."""
        counts = [k for k, each in member.summary.study.series.items() if each.noise_model.adds_up]
        draws = member.draws[member.draws.index.isin(counts, level="series")].dropna(axis=1)
        if draws.empty:
            return
        pair = self._as_drawn if member.summary.pooling else self._shuffled
        self._sums = _added(self._sums, pair(draws, member))
        self._forecast = _added(self._forecast, _forecasts(member, counts))
        self.parts.append(name)
        for series in counts:
            self.holders[series].append(name)

    def _shuffled(self, draws: pd.DataFrame, member: Member) -> pd.DataFrame:
        """Groups fitted apart are independent. Each draw stays one whole path."""
        rng = Stream.PAIRING.of(member.summary.provenance.seed)
        count = PROJECTION_DRAWS if member.summary.posterior else 1
        return draws.iloc[:, np.resize(rng.permutation(draws.shape[1]), count)]

    def _as_drawn(self, draws: pd.DataFrame, member: Member) -> pd.DataFrame:
        """From a joint posterior. A group that kept other draws goes by rank, which errs wide."""
        if self._samples is None:
            self._samples = member.draws.columns
        if self._sums is None or member.draws.columns.equals(self._samples):
            return member.draws.loc[draws.index]
        ranks = self._sums.sum().rank(method="first", pct=True).to_numpy()
        order = np.argsort(draws.sum().to_numpy())
        return draws.iloc[:, order[(ranks * (len(order) - 1)).astype(int)]]

    def table(self) -> pd.DataFrame:
        """`PERIOD` and the quantiles. Least squares gives `q50` alone."""
        return _bands(self._sums, PERIOD).sort_values(PERIOD, ignore_index=True)

    def forecast(self) -> pd.DataFrame:
        """`AHEAD` and the quantiles; empty unless every group has a forecast."""
        table = _bands(self._forecast, AHEAD).sort_values(AHEAD)
        return table.iloc[np.argsort(table["scenario"] != BASELINE, kind="stable")].reset_index(
            drop=True
        )


def _forecasts(member: Member, counts: list[str]) -> pd.DataFrame:
    parts = [
        pd.DataFrame(_ranked(paths), paths.index)
        for series, every in (
            member.forecast.groupby("series") if member.forecast is not None else ()
        )
        if series in counts and (paths := every.dropna(axis=1)).size
    ]
    nothing = np.empty((0, FORECAST_DRAWS)), pd.MultiIndex.from_tuples([], names=AHEAD)
    return pd.concat(parts) if parts else pd.DataFrame(*nothing)


def _ranked(paths: pd.DataFrame) -> np.ndarray:
    """A series' paths from the lowest to the highest, so that groups rise and fall together."""
    order = np.argsort(paths.loc[BASELINE].sum().to_numpy(), kind="stable")
    return paths.to_numpy()[:, order[(EVENLY * len(order)).astype(int)]]


def _added(sums: pd.DataFrame | None, draws: pd.DataFrame) -> pd.DataFrame:
    periods = pd.MultiIndex.from_frame(draws.index.to_frame().round(DECIMALS))
    part = pd.DataFrame(draws.to_numpy(float), periods)
    if sums is None:
        return part
    shared = sums.index.intersection(periods, sort=False)
    return sums.loc[shared] + part.loc[shared]


def _bands(sums: pd.DataFrame | None, keys: list[str]) -> pd.DataFrame:
    if sums is None or sums.empty:
        return pd.DataFrame(columns=[*keys, *LEVELS])
    table = sums.index.to_frame(index=False).assign(**quantiles(sums.to_numpy(), BANDS))
    if sums.shape[1] == 1:
        table[[level for level in LEVELS if level != "q50"]] = np.nan
    return table
