"""The hindcast's sets of series: what is fitted, what is forecast, and the plainest rival."""

import itertools
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from fitting.files import bundled
from validation import calibration
from validation.real_series import LEVELS, RealSeries, of_each_publisher, read_series

SETS = ("allergy", "long", "simulated", "months", "population", "no-population")
WINDOW = 30  # the last years of a yearly series
FITTED_YEARS = 10
FITTED_MONTHS = 48
MONTHLY_EACH = 24  # series of each publisher
SIMULATED = 20
SEED = 1


@dataclass(frozen=True)
class Case:
    """One fit. Each of the study's series that it has is split into its past and what followed."""

    set: str
    name: str
    publisher: str
    records: str
    parts: dict[str, tuple[RealSeries, RealSeries]]

    @property
    def past(self) -> RealSeries:
        return self.parts["inhalant"][0]

    @property
    def study(self) -> dict[str, Any]:
        """The bundled `zimbabwe`, told what the counts record, and for months to forecast those."""
        document = tomllib.loads(bundled.studies()["zimbabwe"].read_text(encoding="utf-8"))
        del document["data"]
        for series in document["observe"].values():
            series["records"] = self.records
        if self.past.per_year > 1:
            document["project"] = {"step": 1 / self.past.per_year, "horizon": 1}
        return document

    @property
    def data(self) -> pd.DataFrame:
        past = self.past
        times = (
            {"month": past.months.astype(str)} if past.per_year > 1 else {"year": past.months.year}
        )
        return pd.DataFrame(times | {name: each.values for name, (each, _) in self.parts.items()})

    @property
    def population(self) -> pd.DataFrame | None:
        """Of the past, and the true later one."""
        if self.past.population is None:
            return None
        both = self.parts["inhalant"]
        return pd.concat(
            pd.DataFrame({"year": each.months.year, "population": each.population}) for each in both
        ).reset_index(drop=True)


def cases_of(name: str, folder: Path) -> list[Case]:
    """The whole set, in a seeded order, so that its first few are a fair sample of it."""
    if name == "simulated":
        return list(map(_simulated, range(SIMULATED)))
    if name == "months":
        chosen = of_each_publisher(read_series(folder, "monthly_series"), MONTHLY_EACH)
        by_publisher = itertools.groupby(map(_monthly, chosen), lambda case: case.publisher)
        in_turn = zip(*(_shuffled(list(cases)) for _, cases in by_publisher), strict=True)
        return list(itertools.chain.from_iterable(in_turn))
    series = read_series(folder, f"{name.removeprefix('no-')}_series")
    if name == "no-population":
        series = [replace(each, population=None) for each in series]
    return _shuffled([_yearly(name, each) for each in series])


def last_value(past: RealSeries, later: RealSeries) -> np.ndarray:
    """The same period of the last year, as a random walk in the logs: `(periods, levels)`."""
    logs, lag = np.log(np.maximum(past.values, 0.5)), past.per_year
    steps = logs[lag:] - logs[:-lag]
    years = np.ceil(later.starts - past.starts[-1] - 1e-6)
    spread = np.outer(np.sqrt(np.mean(steps**2) * years), stats.t.ppf(LEVELS, len(steps)))
    return np.exp(np.resize(logs[-lag:], len(years))[:, None] + spread)


def _shuffled(cases: list[Case]) -> list[Case]:
    return [cases[i] for i in np.random.default_rng(SEED).permutation(len(cases))]


def _yearly(name: str, series: RealSeries) -> Case:
    """Rates and percentages are multiplied by 100, to pass for counts."""
    values = np.rint(series.values * (1 if series.counted else 100))
    series = replace(series, values=values, counted=True)[-WINDOW:]
    fitted = series.starts < series.starts[0] + FITTED_YEARS
    records = "care" if name == "allergy" else "disease"
    parts = {"inhalant": (series[fitted], series[~fitted])}
    return Case(name, series.name, series.publisher, records, parts)


def _monthly(series: RealSeries) -> Case:
    """The last five years before 2020."""
    series = series[series.starts < 2020][-FITTED_MONTHS - 12 :]
    parts = {"inhalant": (series[:FITTED_MONTHS], series[FITTED_MONTHS:])}
    return Case("months", f"{series.publisher}-{series.name}", series.publisher, "care", parts)


def _simulated(index: int) -> Case:
    """Counts from the model, with parameters from its priors. Each set is its own publisher."""
    *_, table = calibration.simulate(np.random.default_rng([SEED, index]))
    parts, publisher = {}, f"simulated {index}"
    for name in calibration.SERIES:
        series = RealSeries(publisher, name, True, *table[["year", name]].to_numpy(float).T)
        parts[name] = series[: calibration.YEARS], series[calibration.YEARS :]
    return Case("simulated", str(index), publisher, "disease", parts)
