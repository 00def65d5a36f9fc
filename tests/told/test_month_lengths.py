"""A total over months is in proportion to their days. All counts are invented."""

import calendar
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.design.calendar import true_lengths
from fitting.design.join import read_design
from fitting.problem.problem import Problem
from fitting.projection.bands import project
from fitting.study.file import load_study

CASES = Path(__file__).parents[1] / "troubles" / "cases"
MONTHS = pd.period_range("2023-01", "2025-12", freq="M")
DAYS_IN = {"year": 365.25, "month": 365.25 / 12, "day": 1}


def steady(unit="year", **more):
    """A study whose one estimate is the number of cases in a day."""
    model = {"time_unit": unit, "parameters": {"daily": 1000}}
    series = {"expression": f"daily * x * {DAYS_IN[unit]}", "over": "total", "noise": "poisson"}
    return {
        "model": model | {"states": {"x": 1}, "equations": {"x": "0 * x"}},
        "observe": {"cases": series},
        "estimate": {"daily": {"prior": "lognormal", "median": 1000, "sigma": 2}},
    } | more


def problem_for(study, data):
    return Problem.of(read_design(load_study(study), data))


def test_lengths_are_the_calendars_days_but_whole_years_stay_whole():
    rng = np.random.default_rng(0)
    first, count = rng.integers(12 * 1890, 12 * 2110, 300), rng.integers(1, 30, 300)
    days = [
        sum(calendar.monthrange(month // 12, month % 12 + 1)[1] for month in range(a, a + n))
        for a, n in zip(first, count, strict=True)
    ]
    expected = np.where(count % 12, np.array(days) / 365.25, count / 12)
    np.testing.assert_allclose(true_lengths(first / 12, (first + count) / 12), expected)


@pytest.mark.parametrize("unit", DAYS_IN)
@pytest.mark.parametrize("periods", [MONTHS, pd.period_range("2023Q1", "2025Q4", freq="Q")])
def test_a_steady_rate_gives_each_period_its_days(unit, periods):
    days = np.array([(each.end_time - each.start_time).days + 1 for each in periods])
    problem = problem_for(
        steady(unit), pd.DataFrame({"period": periods.astype(str), "cases": 1000 * days})
    )
    np.testing.assert_allclose(problem.predict(np.array([[1000.0]])).mean[0], 1000 * days)
    lengths = problem.table["end"] - problem.table["start"]
    np.testing.assert_allclose(lengths, 3 / len(periods))


def test_numbered_months_and_means_have_no_lengths():
    data = pd.DataFrame({"time": range(24), "cases": 30000})
    numbered = problem_for(steady("month"), data)
    study = steady()
    study["observe"]["cases"]["over"] = "mean"
    means = problem_for(study, pd.DataFrame({"month": MONTHS.astype(str), "cases": 30000}))
    assert not numbered.simulator.multipliers and not means.simulator.multipliers


@pytest.mark.parametrize("length", ["Q", "D"])
def test_a_monthly_projection_has_them_whatever_the_data(length):
    periods = pd.period_range("2023-05-10", "2023-12-31", freq=length)
    data = pd.DataFrame({"period": periods.astype(str), "cases": 1000})
    study = steady("day", data={"time_unit": "month"}, project={"horizon": 3, "step": 1})
    bands = project(problem_for(study, data), np.array([[[1000.0]]]), 0).bands
    np.testing.assert_allclose(bands.query("series == 'cases'")["q50"][-3:], [31e3, 29e3, 31e3])


@pytest.mark.slow
def test_a_steady_thousand_a_day_is_a_clean_fit():
    study = steady()
    study["observe"]["cases"] |= {"aliases": ["inhalant"], "season": True}
    run = fitting.fit(study, CASES / "month-lengths.csv", ess=200)
    february = run.observations[np.isclose(run.observations["start"], 2025 + 1 / 12)]
    assert february["fitted"].item() == pytest.approx(28_000, rel=0.01)
    assert run.observations["deviance_residual"].abs().max() < 3
    assert "misses_cycle" not in [reason.code for reason in run.results.verdict.reasons]
    assert run.forecast["q50"].iloc[0] == pytest.approx(365_250, rel=0.01)


@pytest.mark.slow
def test_small_counts_with_equal_months_and_a_season_are_no_misfit():
    middles = (np.arange(36) + 0.5) / 12
    counts = np.random.default_rng(0).poisson(40 * np.exp(0.5 * np.cos(2 * np.pi * middles)))
    study = steady()
    study["observe"]["cases"]["season"] = True
    run = fitting.fit(study, pd.DataFrame({"month": MONTHS.astype(str), "cases": counts}), ess=100)
    assert not [each for each in run.results.verdict.reasons if each.code.startswith("misses")]
