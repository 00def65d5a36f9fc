"""The default study on the kinds of counts that clinics have. All of them are invented."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fitting
from fitting.assessment.refits import refit
from fitting.design.join import read_design
from fitting.execution.settings import Settings
from fitting.problem.problem import Problem
from fitting.study.file import load_study
from tests.studies import GROWTH_DATA, GROWTH_STUDY, problem_for, write_study

LOCKDOWN = 'leave_out = [{ from = "2020-04", to = "2020-12", why = "lockdown" }]'
NEGBIN = GROWTH_STUDY.replace('"poisson"', '"negbin"\ndispersion = "k"')


def monthly(seed, lockdown):
    months = pd.period_range("2017-01", "2022-12", freq="M")
    years = (np.arange(len(months)) + 0.5) / 12
    means = (1000 - 400 * np.exp(-0.1 * years)) / 12 * np.exp(0.5 * np.cos(2 * np.pi * years))
    means *= np.where((months >= "2020-04") & (months <= "2020-12"), lockdown, 1)
    counts = np.random.default_rng(seed).poisson(means)
    return pd.DataFrame({"month": months.astype(str), "inhalant": counts})


def warnings_on(data):
    return " ".join(read_design(load_study("zimbabwe"), data).warnings)


@pytest.mark.slow
def test_a_large_register_that_rises_every_year_is_followed():
    inhalant = np.rint(np.linspace(14_000, 16_700, 10) + 60 * np.sin(np.arange(10) / 3))
    food = [2900, 3050, 2700, 2800, 2500, 2650, 2400, 1800, 1900, 2100]
    data = pd.DataFrame({"year": range(2013, 2023), "food": food, "inhalant": inhalant})
    run = fitting.fit("zimbabwe", data)
    found = run.summary["forecast"]["inhalant"]
    assert run.status == "converged" and found["probability_higher"] > 0.5
    assert found["now"]["q50"] == pytest.approx(inhalant[-1], rel=0.02)
    assert not any(each["prior_conflict"] for each in run.summary["posterior"].values())


@pytest.mark.parametrize("study", ["zimbabwe", "zimbabwe-incidence"])
@pytest.mark.slow
def test_one_series_that_begins_after_2020_is_enough(study, allerfit, tmp_path):
    (tmp_path / "counts.csv").write_text("year,food\n2021,40\n2022,47\n2023,45\n2024,56\n2025,61\n")
    result = allerfit("fit", study, "--data", "counts.csv", "--out", "out")
    summary = fitting.load_run("out").summary
    assert result.status == 0 and "The data have no `inhalant`" in result.out
    assert list(summary["forecast"]) == ["food"] and summary["scenarios"][0]["from"] == 2026
    assert summary["questions"] and "inhalant_end" not in str(summary["study"]["questions"])


@pytest.mark.slow
def test_a_season_and_a_lockdown_that_is_left_out_are_fitted(allerfit, tmp_path):
    allerfit("init", "clinic")
    path = tmp_path / "clinic" / "study.toml"
    path.write_text(path.read_text().replace("\n[data]\n", f"\n[data]\n{LOCKDOWN}\n"))
    run = fitting.fit(path, monthly(1, 0.3), out="out")
    assert run.status == "converged" and run.verdict != "unusable" and len(run.observations) == 63
    fitted = run.observations["fitted"].to_numpy()
    assert fitted[12] / fitted[18] == pytest.approx(np.exp(np.cos(np.pi / 12)), rel=0.15)
    assert "leave_out" not in str(run.summary["study"]["data_warnings"])
    assert (
        "9 observations of 2020-04 to 2020-12 (lockdown)"
        in (run.folder / "report.html").read_text()
    )
    assert "left out" in (run.folder / "figures" / "outlook.svg").read_text()
    assert allerfit("project", "out").status == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_lockdown_is_pointed_out_with_the_line_that_leaves_it_out(seed):
    assert 'leave_out = [{ from = "2020-04", to = "2020-12"' in warnings_on(monthly(seed, 0.3))


def test_undisturbed_counts_are_seldom_called_disrupted():
    assert sum("leave_out" in warnings_on(monthly(seed, 1)) for seed in range(40)) <= 2


@pytest.mark.parametrize("factor", [1, 1000])
def test_priors_scale_with_the_counts_and_an_absent_series_takes_the_others_level(factor):
    data = pd.DataFrame({"quarter": ["2020Q1", "2020Q2"], "food": [10 * factor, 20 * factor]})
    priors = {e.name: e.prior for e in read_design(load_study("zimbabwe"), data).estimates}
    assert [priors[name].values[0] for name in ("X_f_0", "X_i_0", "S_0")] == pytest.approx(
        factor * np.array([30, 30, 60]) * 365.25 / 182
    )


def test_a_backtest_takes_its_levels_from_its_own_rows(tmp_path):
    study = GROWTH_STUDY.replace("median = 50", 'median = "cases_level"')
    problem = problem_for(tmp_path, study, GROWTH_DATA)
    earlier: Problem = refit(problem, problem.table[:4], Settings("lsq")).problem
    assert earlier.design.estimates[1].prior.values[0] == np.mean([45, 58, 55, 71])


@pytest.mark.slow
def test_a_right_model_whose_small_cells_are_hidden_is_not_doubted(tmp_path):
    study = GROWTH_STUDY.replace("median = 10,", "median = 1,").replace("= 50,", "= 3,")
    path, means = write_study(tmp_path, study, ""), 7 - 5 * np.exp(-0.1 * (np.arange(30) + 0.5))
    p_values = []
    for seed in range(10):
        counts = np.random.default_rng(seed).poisson(means)
        cells = [str(count) if count >= 5 else "<5" for count in counts]
        run = fitting.fit(path, pd.DataFrame({"year": range(1990, 2020), "cases": cells}))
        assert run.verdict != "unusable"
        p_values.append(run.summary["goodness_of_fit"]["overall"]["autocorrelation_p_value"])
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.slow
def test_a_backtest_scores_hidden_outcomes_and_the_forecast(tmp_path, allerfit):
    cells = [9, 7, 8, 6, "<5", 6, "<5", "<5", 5, "<5", "<5", "<5"]
    study = GROWTH_STUDY.replace("median = 10,", "median = 0.2,").replace("= 50,", "= 8,")
    data = "year,cases\n" + "".join(f"{2010 + i},{cell}\n" for i, cell in enumerate(cells))
    fitting.fit(write_study(tmp_path / "study", study, data), out="out")
    assert "Those of the forecast" in allerfit("assess", "out").out
    backtest = fitting.load_run("out").summary["backtest"]
    first = [each for each in backtest["forecasts"] if each["origin"] == 2016]
    assert [each["censored"] for each in first] == [cell == "<5" for cell in cells[6:]]
    crps = backtest["series"]["cases"]["crps"]
    assert max(crps["model"], crps["forecast"]) < crps["last value"]


@pytest.mark.slow
def test_a_vague_prior_on_the_dispersion_does_not_crash_the_fit(tmp_path):
    vague = '[estimate]\nk = { prior = "gamma", shape = 0.01, rate = 0.01 }'
    path = write_study(tmp_path, NEGBIN.replace("[estimate]", vague), GROWTH_DATA)
    run = fitting.fit(path, out=tmp_path / "out")
    assert run.status == "converged" and run.summary["posterior"]["k"]["q2.5"] > 1
