"""The trend on series with faults that nobody has dealt with, and with what it is told.

All counts are invented, so the truth is known.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fitting.design.join import read_design
from fitting.forecast.filtering import History
from fitting.forecast.fitted_trend import fit_trend
from fitting.forecast.scale import Observation, Scale
from fitting.forecast.series_trend import trends_of
from fitting.study.file import load_study

CASES = Path(__file__).parent.parent / "troubles" / "cases"
AHEAD = np.array([[2026.0, 2027], [2045, 2046]])


def counts(means, seed=1):
    return np.random.default_rng(seed).poisson(means).astype(float)


def trend_on(values, per_year=1, records="care", people=1.0, steps=()):
    """Of counts that end with 2025."""
    starts = 2026 - np.arange(len(values), 0, -1) / per_year
    exposures = np.broadcast_to(people / per_year, len(values))
    seen = list(map(Observation, values, values, exposures))
    years = np.column_stack([starts, starts + 1 / per_year])
    history = History(Scale(counts=True), seen, years, 3 * (per_year > 1), steps)
    return fit_trend(history, records, True, 1)


def bands(values, **told):
    """The 2.5, 50 and 97.5% points of the yearly rate in 2026, and then in 2045."""
    _, trend, noise = trend_on(values, **told).paths(AHEAD, 8000, np.random.default_rng(1))
    return np.quantile(np.exp(trend + noise), [0.025, 0.5, 0.975], axis=1).T


def width(band):
    return np.log(band[2] / band[0])


@pytest.mark.parametrize("level", [400, 50_000])
@pytest.mark.parametrize(
    "factors",
    [
        [1] * 9 + [10],
        [1] * 9 + [0.1],
        [1] * 9 + [7 / 12],
        [1] * 8 + [0, 0],
        [0] * 4 + [1] * 8,
        [10] + [1] * 9,
        [1] * 6 + [0] + [1] * 6,
        [1] * 5 + [4] + [1] * 4,
        [1 / 1.6] * 8 + [1] * 4,
        [100] * 7 + [1] * 4,
    ],
    ids=lambda factors: " ".join(f"{each:.2g}" for each in factors),
)
def test_a_fault_in_steady_years_leaves_the_forecast_near_the_truth(level, factors):
    near, far = bands(counts(level * np.array(factors)))
    assert near[0] < level < near[2] < 2 * level and near[1] == pytest.approx(level, rel=0.2)
    assert width(far) < 1.3 * width(bands(counts([level] * 10))[1])


@pytest.mark.parametrize("end", [[0.85, 0.6, 0.3], [0, 0, 0, 0], [0.7, 0.3, 0], [10]], ids=str)
def test_so_does_a_fault_in_the_last_months(end):
    near, _ = bands(counts(300 * np.r_[np.ones(48 - len(end)), end]), per_year=12)
    assert 2400 < near[0] < 3600 < near[2] < 5000 and near[1] == pytest.approx(3600, rel=0.06)


def test_a_fall_that_lasts_is_believed():
    months, _ = bands(counts(300 * np.r_[np.ones(40), np.full(8, 0.5)]), per_year=12)
    years, _ = bands(counts([400] * 8 + [200] * 2))
    closed, _ = bands(counts([400] * 8 + [0] * 4))
    assert [months[1], years[1]] == pytest.approx([1800, 200], rel=0.1) and closed[2] < 5


def test_zeros_that_come_every_year_are_believed():
    year = np.array([0, 0, 0, 0, 20, 60, 100, 60, 20, 0, 0, 0])
    months = 2026 + np.column_stack([np.arange(12), np.arange(1, 13)]) / 12
    trend = trend_on(counts(np.tile(year, 4)), 12).paths(months, 2000, np.random.default_rng(1))
    assert np.median(np.exp(trend.trend), axis=1)[[0, 1, 11]].max() / 12 < 1


def test_care_is_forecast_less_surely_than_disease():
    values = counts([400] * 10)
    assert width(bands(values)[1]) > 1.5 * width(bands(values, records="disease")[1])


@pytest.mark.parametrize("multiple", [0.2, 1.6, 8])
@pytest.mark.parametrize("share", [1, 0.5, 0.25])
def test_after_a_declared_step_in_the_last_year_it_goes_on_from_the_new_level(multiple, share):
    means = 40_000 * np.r_[np.ones(9), 1 - share + share * multiple]
    found = trend_on(counts(means), records="disease", steps=[2026 - share])
    now, trend, _ = found.paths(AHEAD, 4000, np.random.default_rng(1))
    for draws in (now, trend[0]):
        low, high = np.exp(np.quantile(draws, [0.05, 0.95]))
        assert low < 40_000 * multiple < high
        assert high / low < 1.05 ** (1 + 1 / (share * min(multiple, 1)))  # a small part says little


def test_a_declared_step_keeps_the_slope_and_the_band_of_an_unbroken_series():
    means = 5000 * 1.03 ** np.arange(12)
    stepped = counts(means * np.r_[np.full(7, 0.25), 0.625, np.ones(4)])
    told = bands(stepped, records="disease", steps=[2021.5])
    unbroken = bands(counts(means), records="disease")
    assert told[:, 1] == pytest.approx(unbroken[:, 1], rel=0.1)
    assert width(told[1]) < 1.25 * width(unbroken[1])


def test_a_step_before_the_record_changes_nothing():
    values = counts([400] * 10)
    assert trend_on(values, steps=[2016]).log_evidence == trend_on(values).log_evidence


def test_with_a_population_the_trend_is_that_of_the_rate():
    people = 1.08 ** np.arange(-9, 1)
    _, far = bands(counts(4000 * people), records="disease", people=people)
    assert far[1] == pytest.approx(4000, rel=0.1)


@pytest.mark.parametrize(
    ("case", "name", "truth"),
    [
        ("outlier", "inhalant", [400, 400]),
        ("partial-last-year", "food", [285, 500]),
        ("partial-last-year", "inhalant", [855, 1500]),
        ("reporting-delay", "inhalant", [3600, 3600]),
        ("leading-zeros", "food", [100, 100]),
        ("leading-zeros", "inhalant", [300, 300]),
        ("trailing-zeros", "inhalant", [960, 960]),
        ("level-shift", "inhalant", [800, 800]),
        ("level-shift-monthly", "inhalant", [3840, 3840]),
        ("wide-hidden-cell", "inhalant", [100, 100]),
    ],
)
def test_the_trend_of_a_messy_file_holds_its_truth_next_year_and_in_2045(case, name, truth):
    data = pd.read_csv(CASES / f"{case}.csv", comment="#").rename(columns={"cases": "inhalant"})
    design = read_design(load_study("zimbabwe"), data)
    series = next(each for each in design.series if each.name == name)
    rows = design.table[design.table["series"] == name]
    found, _ = trends_of(design, series, rows, np.ones((1, len(rows))))
    ahead = np.array([np.ceil(rows["end"].max()) + np.arange(2), AHEAD[1]])
    _, trend, noise = found.paths(ahead, 8000, np.random.default_rng(1))
    near, far = np.quantile(np.exp(trend + noise), [0.025, 0.5, 0.975], axis=1).T / np.c_[truth]
    assert near[1] == pytest.approx(1, abs=0.1) and 0.4 < near[0] < 1 < near[2] < 1.5
    assert 0.5 < far[1] < 2 and 0.05 < far[0] < 1 < far[2] < 10


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.filterwarnings("error")
def test_any_short_wild_record_has_a_finite_evidence_and_forecast(seed):
    rng = np.random.default_rng(seed)
    link, counted = [("log", True), ("logit", True), ("log", False), ("identity", False)][seed % 4]
    size = rng.choice([1, 2, 3, 9])
    starts = np.sort(2020 + rng.integers(0, 12, size) / rng.choice([2, 12]))
    years = starts[:, None] + [0, rng.choice([0, 1 / 12])]
    values = rng.choice([0, 0, 1, 7, 300, 1e9], size) + (link == "log" and not counted)
    lows = np.where(rng.random(size) < 0.2, -np.inf, values)
    values = values + np.isinf(lows)
    seen = list(map(Observation, lows, values, 1 + (link == "logit") * 2 * values))
    scale = Scale(link, values.mean() + 1 if link == "identity" else 1, counts=counted)
    history = History(scale, seen, years, rng.choice([0, 2]), 2020 + rng.random(seed % 3))
    found = fit_trend(history, [None, "care", "disease"][rng.integers(3)], False, 1)
    assert np.isfinite(found.log_evidence)
    assert all(np.isfinite(each).all() for each in found.paths(AHEAD, 50, rng))
