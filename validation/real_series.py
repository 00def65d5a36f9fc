"""The real series of health data, and the score of a forecast of one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
import scoringrules

from fitting.design.season import harmonics_shown
from fitting.forecast.filtering import History
from fitting.forecast.scale import Observation, Scale
from fitting.summary.quantiles import BANDS

LEVELS = np.array(BANDS) / 100
COLUMNS = [f"q{level:g}" for level in BANDS]
# Sources that share their records are one publisher, and are left out together.
PUBLISHERS = {
    "england_hes_detail": "england_hes",
    "iarc_ci5_liver": "iarc",
    "iarc_incidence_gapminder": "iarc",
    "ci5plus": "iarc",
    "destatis_deaths": "destatis",
    "danish_cancer_registry": "danish_registry",
}
SITES = {  # the publisher of each file of yearly counts by site, which are in its third column
    "sites_california_asthma_ed": "california",
    "sites_ontario_asthma_incidence": "ontario",
    "sites_nyc_asthma_admissions_age0_4": "nyc_health",
    "sites_nyc_asthma_ed_adults": "nyc_health",
    "sites_nyc_asthma_ed_age5_17": "nyc_health",
}
PANDEMIC = (2020, 2021)
Item = TypeVar("Item")


@dataclass(frozen=True)
class RealSeries:
    publisher: str
    name: str
    counted: bool  # or else a rate or a percentage
    starts: np.ndarray  # of its periods, in years
    values: np.ndarray
    per_year: int = 1  # periods
    population: np.ndarray | None = None

    def __getitem__(self, rows: slice | np.ndarray) -> "RealSeries":
        people = None if self.population is None else self.population[rows]
        return replace(self, starts=self.starts[rows], values=self.values[rows], population=people)

    @property
    def years(self) -> np.ndarray:
        """Its periods `(start, end)`."""
        return self.starts[:, None] + np.array([0, 1 / self.per_year])

    @property
    def in_pandemic(self) -> np.ndarray:
        return np.isin(np.floor(self.starts), PANDEMIC)

    @property
    def months(self) -> pd.PeriodIndex:
        """In which each period starts."""
        return pd.PeriodIndex.from_ordinals(
            np.rint(12 * (self.starts - 1970)).astype(int), freq="M"
        )

    @property
    def exposures(self) -> np.ndarray:
        """The length of each period in years, times its population if there is one."""
        lengths = np.ones(len(self.starts))
        if self.per_year == 12:
            lengths = self.months.days_in_month.to_numpy() / 365.25
        return lengths if self.population is None else lengths * self.population

    @property
    def history(self) -> History:
        observations = list(map(Observation, self.values, self.values, self.exposures))
        scale = Scale(counts=self.counted)
        return History(scale, observations, self.years, harmonics_shown(self.years))

    def by_year(self) -> "RealSeries":
        """Summed over each whole year from its start."""
        whole = self[: len(self.starts) // self.per_year * self.per_year]
        sums = whole.values.reshape(-1, self.per_year).sum(axis=1)
        return replace(self, starts=whole.starts[:: self.per_year], values=sums, per_year=1)


def read_series(folder: Path, name: str) -> list[RealSeries]:
    """Those of `long_series`, `allergy_series`, `monthly_series` or `population_series`."""
    table = _read(folder, name).rename(columns={"count": "value"})
    if "month" in table:
        months = pd.to_datetime(table["month"]).dt
        table["year"] = months.year + (months.month - 1) / 12
    return [
        RealSeries(
            publisher=PUBLISHERS.get(source, source),
            name=label,
            counted="kind" not in rows or rows["kind"].iloc[0] == "count",
            starts=rows["year"].to_numpy(float),
            values=rows["value"].to_numpy(float),
            per_year=12 if "month" in rows else 1,
            population=rows["population"].to_numpy(float) if "population" in rows else None,
        )
        for (source, label), rows in table.groupby(["source", "series"])
    ]


def read_sites(folder: Path) -> Iterator[RealSeries]:
    for name, publisher in SITES.items():
        table = _read(folder, name).iloc[:, :3].dropna()
        for site, rows in table.groupby("site"):
            starts, values = rows.iloc[:, 1:].to_numpy(float).T
            yield RealSeries(publisher, f"{name}, {site}", True, starts, values)


def evenly(items: Sequence[Item], count: int) -> list[Item]:
    """At most `count` of them, evenly spaced."""
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, count).round().astype(int))]


def of_each_publisher(series: Sequence[RealSeries], count: int) -> list[RealSeries]:
    names = dict.fromkeys(each.publisher for each in series)
    return [x for name in names for x in evenly([s for s in series if s.publisher == name], count)]


def _read(folder: Path, name: str) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    if not path.is_file():
        raise SystemExit(
            f"{path}: is missing. The series are not part of this project; docs/validation.md "
            "lists their publishers and the files' columns. Name their folder with SERIES="
        )
    return pd.read_csv(path)


def interval_score(values: np.ndarray, bands: np.ndarray) -> float:
    """The weighted interval score of the logs, from `(periods, levels)`. A zero counts as 0.5."""
    logs, bands = np.log(np.maximum(values, 0.5)), np.log(np.maximum(bands, 0.5))
    return 2 * float(np.mean(scoringrules.quantile_score(logs[:, None], bands, LEVELS)))
