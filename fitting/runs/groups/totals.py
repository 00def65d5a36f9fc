"""The sum over groups of each series of counts, draw by draw."""

import numpy as np
import pandas as pd

from fitting.execution.streams import Stream
from fitting.runs.draws import FORECAST_DRAWS, PROJECTION_DRAWS
from fitting.runs.groups.saved import AHEAD, PERIOD, Saved
from fitting.study.definition import Study
from fitting.study.scenarios import BASELINE
from fitting.summary.quantiles import BANDS, quantiles

DECIMALS = 6  # times that agree to these are the same
LEVELS = [f"q{level:g}" for level in BANDS]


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
        # Shuffled, since the groups are independent, and whole, so that a draw stays one path.
        rng = Stream.PAIRING.of(saved.summary.provenance.seed)
        count = PROJECTION_DRAWS if saved.summary.posterior else 1
        order = np.resize(rng.permutation(draws.shape[1]), count)
        self._sums = _added(self._sums, draws.iloc[:, order])
        self._forecast = _added(self._forecast, self._ranked(saved.forecast))
        self.parts.append(name)
        for series in self.lacking.keys() - set(draws.index.unique("series")):
            self.lacking[series].append(name)

    def _ranked(self, forecast: pd.DataFrame | None) -> pd.DataFrame:
        """Each series' paths from the lowest to the highest, so that groups rise and fall together.

        What makes a model wrong, such as a national trend, is mostly shared, and so does not
        average out. How much of it is shared is not known, and this errs on the wide side.
        """
        parts = []
        for series, paths in forecast.groupby("series") if forecast is not None else ():
            if series in self.series and (paths := paths.dropna(axis=1)).size:
                order = np.argsort(paths.loc[BASELINE].sum().to_numpy(), kind="stable")
                even = ((np.arange(FORECAST_DRAWS) + 0.5) / FORECAST_DRAWS * len(order)).astype(int)
                parts.append(pd.DataFrame(paths.to_numpy()[:, order[even]], paths.index))
        if not parts:
            return pd.DataFrame(
                np.empty((0, FORECAST_DRAWS)), pd.MultiIndex.from_tuples([], names=AHEAD)
            )
        return pd.concat(parts)

    def table(self) -> pd.DataFrame:
        """`PERIOD` and the quantiles. Least squares gives `q50` alone."""
        return _bands(self._sums, PERIOD).sort_values(PERIOD, ignore_index=True)

    def forecast(self) -> pd.DataFrame:
        """`AHEAD` and the quantiles; empty unless every group has a forecast."""
        table = _bands(self._forecast, AHEAD).sort_values(AHEAD)
        return table.iloc[np.argsort(table["scenario"] != BASELINE, kind="stable")].reset_index(
            drop=True
        )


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
