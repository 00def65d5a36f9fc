"""The sum over groups of each series of counts, draw by draw."""

import numpy as np
import pandas as pd

from fitting.execution.streams import Stream
from fitting.results.draws import FORECAST_DRAWS, PROJECTION_DRAWS
from fitting.store.members import AHEAD, PERIOD, Saved
from fitting.study.definition import Study
from fitting.study.scenarios import BASELINE
from fitting.summary.quantiles import BANDS, quantiles

DECIMALS = 6  # times that agree to these are the same
LEVELS = [f"q{level:g}" for level in BANDS]
EVENLY = (np.arange(FORECAST_DRAWS) + 0.5) / FORECAST_DRAWS


class Totals:
    """Running sums over the periods that every group so far has."""

    def __init__(self, study: Study) -> None:
        self.series = [series.name for series in study.series if series.noise.adds_up]
        self.parts: list[str] = []
        self.lacking: dict[str, list[str]] = {name: [] for name in self.series}  # groups
        self._sums: pd.DataFrame | None = None
        self._forecast: pd.DataFrame | None = None

    def add(self, name: str, saved: Saved) -> None:
        """Leaves out a group that has no draw with a solution up to its horizon."""
        draws = saved.draws[saved.draws.index.isin(self.series, level="series")].dropna(axis=1)
        if draws.empty:
            return
        self._sums = _added(self._sums, self._paired(draws, saved))
        self._forecast = _added(self._forecast, self._forecasts(saved))
        self.parts.append(name)
        for series in self.lacking.keys() - set(draws.index.unique("series")):
            self.lacking[series].append(name)

    def _paired(self, draws: pd.DataFrame, saved: Saved) -> pd.DataFrame:
        # Shuffled, since the groups are independent, and whole, so that a draw stays one path.
        rng = Stream.PAIRING.of(saved.summary.provenance.seed)
        count = PROJECTION_DRAWS if saved.summary.posterior else 1
        return draws.iloc[:, np.resize(rng.permutation(draws.shape[1]), count)]

    def _forecasts(self, saved: Saved) -> pd.DataFrame:
        parts = [
            pd.DataFrame(self._ranked(paths), paths.index)
            for series, every in (
                saved.forecast.groupby("series") if saved.forecast is not None else ()
            )
            if series in self.series and (paths := every.dropna(axis=1)).size
        ]
        nothing = np.empty((0, FORECAST_DRAWS)), pd.MultiIndex.from_tuples([], names=AHEAD)
        return pd.concat(parts) if parts else pd.DataFrame(*nothing)

    def _ranked(self, paths: pd.DataFrame) -> np.ndarray:
        """A series' paths from the lowest to the highest, so that groups rise and fall together.

        What makes a model wrong, such as a national trend, is mostly shared, and so does not
        average out. Their past correlation is too low a guide, as such shocks come unannounced.
        """
        order = np.argsort(paths.loc[BASELINE].sum().to_numpy(), kind="stable")
        return paths.to_numpy()[:, order[(EVENLY * len(order)).astype(int)]]

    def table(self) -> pd.DataFrame:
        """`PERIOD` and the quantiles. Least squares gives `q50` alone."""
        return _bands(self._sums, PERIOD).sort_values(PERIOD, ignore_index=True)

    def forecast(self) -> pd.DataFrame:
        """`AHEAD` and the quantiles; empty unless every group has a forecast."""
        table = _bands(self._forecast, AHEAD).sort_values(AHEAD)
        return table.iloc[np.argsort(table["scenario"] != BASELINE, kind="stable")].reset_index(
            drop=True
        )


class PooledTotals(Totals):
    """Of groups whose draws come from one joint posterior."""

    _samples: pd.Index | None = None

    def _paired(self, draws: pd.DataFrame, saved: Saved) -> pd.DataFrame:
        """As they were drawn. A group that kept other draws is matched by rank, which errs wide."""
        if self._samples is None:
            self._samples = saved.draws.columns
        if self._sums is None or saved.draws.columns.equals(self._samples):
            return saved.draws.loc[draws.index]
        ranks = self._sums.sum().rank(method="first", pct=True).to_numpy()
        order = np.argsort(draws.sum().to_numpy())
        return draws.iloc[:, order[(ranks * (len(order) - 1)).astype(int)]]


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
