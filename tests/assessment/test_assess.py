"""Profiles, backtests and exact refits, against closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from fitting.assessment.backtest import backtest
from fitting.assessment.baselines import last_value, linear_trend
from fitting.assessment.profiles import profile_likelihoods
from fitting.assessment.refits import exact_loo
from fitting.execution.budget import TimeBudget
from fitting.execution.settings import Settings
from fitting.inference.optimisation.multistart import least_squares
from tests.studies import GROWTH_DATA, GROWTH_STUDY, POOL_MODEL


def quiet(_):
    pass


def intervals(problem):
    fit = least_squares(problem, np.random.default_rng(0), TimeBudget())
    found = profile_likelihoods(problem, fit, fit.optima, 0, np.inf, quiet).parameters
    return {name: [each.lower, each.upper] for name, each in found.items()}


@pytest.mark.parametrize("sigma", [2, None], ids=["normal interval", "Student's interval"])
def test_profiles_of_a_line_give_the_textbook_intervals(line, problem_of, sigma):
    found = intervals(problem_of(*replace(line, sigma=sigma).files))
    best, squares, *_ = np.linalg.lstsq(line.design, line.y)
    spread = 1.959964 * sigma if sigma else stats.t.ppf(0.975, 10) * np.sqrt(squares[0] / 10)
    halves = spread * np.sqrt(np.diag(np.linalg.inv(line.design.T @ line.design)))
    for name, centre, half in zip(("x_0", "inflow"), best, halves, strict=True):
        assert found[name] == pytest.approx([centre - half, centre + half], abs=half / 100)


def test_a_term_of_a_sum_is_bounded_only_above_by_the_sums_own_bound(problem_of):
    model = POOL_MODEL.replace('"inflow -', '"inflow + b -').replace("decay =", "b = 1\ndecay =")
    study = GROWTH_STUDY.replace("[derive]", "b = { min = 0 }\n[derive]")
    whole = intervals(problem_of(GROWTH_STUDY, GROWTH_DATA))["inflow"]
    lower, upper = intervals(problem_of(study, GROWTH_DATA, model))["b"]
    assert lower == "unbounded" and upper == pytest.approx(whole[1], rel=0.005)
    product = problem_of(study, GROWTH_DATA, model.replace("+ b", "* b"))
    assert intervals(product)["b"] == ["unbounded", "unbounded"]


@pytest.mark.parametrize("baseline", [last_value, linear_trend])
def test_each_baseline_covers_95_percent_where_its_own_assumptions_hold(baseline):
    rng, times, hits = np.random.default_rng(0), np.array([0.0, 1, 3, 4, 7]), 0
    for _ in range(400):
        noise = rng.standard_normal(5)
        walk = np.cumsum(noise * np.sqrt(np.diff(times, prepend=0)))
        values = walk if baseline is last_value else 2 * times + noise
        low, high = np.quantile(baseline(times[:4], values[:4], times[4:], 0), [0.025, 0.975])
        hits += low < values[4] < high
    assert stats.binomtest(int(hits), 400, 0.95).pvalue > 0.001


def test_backtests_give_the_exact_forecasts_from_earlier_data_alone(line, problem_of):
    jump = replace(line, y=np.append(line.y[:5], 90))
    found = backtest(problem_of(*jump.files), Settings(), quiet).to_json()
    assert [refit["origin"] for refit in found["refits"]] == [3, 4]
    for each in found["forecasts"]:
        exact = jump.predictive(int(each["start"]), slice(int(each["origin"]) + 1))
        z = (each["value"] - exact.mean()) / exact.std()
        crps = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
        assert each["model"]["crps"] == pytest.approx(exact.std() * crps, abs=exact.std() / 10)
        assert each["model"]["covered"] == (abs(z) < 1.96)
        assert each["last value"]["q50"] == pytest.approx(jump.y[int(each["origin"])])


def test_later_values_and_errors_change_no_forecast(line, problem_of):
    study = line.files[0].replace("sigma = 2.0", 'sigma = "se"')

    def bands(last):
        data = "time,series,value,se\n0,y,4,1\n1,y,6,1\n2,y,7,2\n3,y,9,1\n4,y," + last
        (forecast,) = backtest(problem_of(study, data), Settings("lsq"), quiet).to_json()[
            "forecasts"
        ]
        return [forecast[k][q] for k in ("model", "linear trend") for q in ("q2.5", "q97.5")]

    assert bands("10,1") == bands("500,70")


def test_an_exact_refit_gives_the_exact_density(line, line_run, problem_of):
    pointwise = line_run.observations.copy()
    pointwise.loc[11, ["pareto_k", "elpd_loo"]] = 1.0, 100.0
    found = exact_loo(problem_of(*line.files), pointwise, Settings(), quiet).to_json()
    assert found["refits"][0]["elpd"] == pytest.approx(line.exact_loo()[11], abs=0.05)
    assert found["elpd"] == pytest.approx(line.exact_loo().sum(), abs=0.15)
    assert found["high_pareto_k"] == 0


@pytest.mark.slow
def test_refits_that_do_not_converge_are_reported(allerfit, saved, line_run, tmp_path):
    saved("run", line_run)
    result = allerfit("assess", "run", "--max-minutes", 1e-6)
    assert result.status == 3
    assert "NOT CONVERGED" in result.out and "undetermined" in result.out
    assert "NOT CONVERGED" in (tmp_path / "run/report.html").read_text(encoding="utf-8")


def test_the_terminal_and_the_report_say_that_a_baseline_won(allerfit, saved, fitted, tmp_path):
    """The model can only level off, and the counts rise in a straight line."""
    data = "year,cases\n" + "".join(f"{2010 + i},{1000 + 500 * i}\n" for i in range(8))
    saved("run", fitted(GROWTH_STUDY, data, method="lsq"))
    result = allerfit("assess", "run")
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert result.status == 0
    assert all("the linear trend, forecast BETTER" in text for text in (result.out, page))
    assert (tmp_path / "run/figures/profiles.svg").exists()
    summary = json.loads((tmp_path / "run/summary.json").read_bytes())
    assert summary["backtest"]["series"]["cases"]["best"] == "linear trend"


def test_a_very_short_series_gets_profiles_and_no_backtest(allerfit, saved, fitted):
    saved("run", fitted(GROWTH_STUDY, "year,cases\n2010,45\n2011,58\n2012,55\n", method="lsq"))
    result = allerfit("assess", "run")
    assert result.status == 0 and "No backtest of cases" in result.out and "x_0: " in result.out


def test_a_profile_finds_a_second_valley(problem_of):
    """Level counts fit a pool that starts at its level, or one that leaps there from anywhere."""
    study = GROWTH_STUDY.replace("inflow = {", "decay = { min = 0 }\ntarget = {").replace(
        "[estimate]", '[fix]\ninflow = "decay * target"\n[estimate]'
    )
    counts = [104, 101, 103, 99, 100, 98, 99, 96]
    data = "year,cases\n" + "".join(f"{2010 + i},{n}\n" for i, n in enumerate(counts))
    found = intervals(problem_of(study, data))
    assert found["x_0"] == found["target"] == ["unbounded", "unbounded"]
