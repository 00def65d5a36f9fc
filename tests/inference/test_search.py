"""When the search for the best fit stops, and what it then claims. The data are invented."""

import numpy as np
import pytest

import fitting
from fitting.execution.budget import TimeBudget
from fitting.inference.optimisation.climbers import climb
from fitting.inference.optimisation.multistart import least_squares
from fitting.problem.problem import Problem
from tests.studies import GROWTH_DATA, GROWTH_STUDY, problem_for, write_study

SPRING = """
parameters = { w = 1 }
states = { x = 1, v = 0 }
equations = { x = "v", v = "-w^2 * x" }
"""
STUDY = """
model = "model.toml"
data = { file = "data.csv", simulated = true }
project.horizon = 0
observe.y = { expression = "x", noise = "normal", sigma = 0.1 }
estimate.w = { prior = "loguniform", min = 0.05, max = 8 }
"""
TIMES = np.arange(300) / 3
NOISY = np.cos(1.7 * TIMES) + np.random.default_rng(0).normal(0, 0.1, len(TIMES))
DATA = "time,y\n" + "".join(f"{t:.6f},{y:.4f}\n" for t, y in zip(TIMES, NOISY, strict=True))


def findings(run):
    return " ".join(reason["finding"] for reason in run.summary["verdict"]["reasons"])


def test_a_search_whose_starts_agree_stops_early_and_is_sure(growth_study):
    run = fitting.fit(growth_study, method="lsq")
    found = run.summary["least_squares"]
    assert found["sure"] and found["starts"] == len(found["ends"]) == 32
    assert run.status == "converged" and "starts" not in findings(run)


def test_growing_stretches_find_a_frequency_that_whole_series_miss(tmp_path):
    """From the same starts, since the search screens its own, which finds the frequency too."""
    problem, starts = problem_for(tmp_path, STUDY, DATA, SPRING), np.linspace(1, 2.4, 48)[:, None]

    def hits(share):
        ends = climb(problem, starts, np.full(len(starts), share), -np.inf, 5e-3, TimeBudget())
        return np.sum(abs(ends - 1.7) < 1e-3)

    assert hits(1 / 16) > 2 * hits(1.0) > 0
    fit = least_squares(problem, np.random.default_rng(0), TimeBudget(), 96)
    assert fit.values == pytest.approx([1.7], abs=1e-3) and fit.starts == 96


def test_a_best_fit_found_once_is_named_in_the_verdict(growth_study):
    run = fitting.fit(growth_study, method="lsq", starts=1)
    assert "found only once, in 1 start" in findings(run)


def test_a_search_that_runs_out_of_time_has_not_converged(tmp_path):
    run = fitting.fit(write_study(tmp_path, STUDY, DATA, SPRING), method="lsq", max_minutes=1e-4)
    assert run.status == "not converged" and not run.summary["least_squares"]["sure"]


def test_the_cores_do_not_change_the_result(tmp_path):
    problem = problem_for(tmp_path, GROWTH_STUDY, GROWTH_DATA)
    one, three = (
        least_squares(problem, np.random.default_rng(0), TimeBudget(), 70, threads=threads)
        for threads in (1, 3)
    )
    assert np.array_equal(one.search.ends, three.search.ends)


def test_a_polish_that_the_solver_cannot_do_falls_back(tmp_path, monkeypatch):
    problem = problem_for(tmp_path, GROWTH_STUDY, GROWTH_DATA)
    exact = least_squares(problem, np.random.default_rng(0), TimeBudget())
    monkeypatch.setattr(Problem, "_steps", lambda _, tolerance: 1000 * (tolerance > 1e-8))
    fit = least_squares(problem, np.random.default_rng(0), TimeBudget())
    assert fit.tolerance == 1e-7 and fit.log_likelihood == pytest.approx(exact.log_likelihood)
    assert fit.standard_errors == pytest.approx(exact.standard_errors, rel=1e-3)
