"""The verdict trusts a right model with enough data, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

from fitting.assessment.verdict import verdict
from tests.studies import GROWTH_STUDY

T = np.arange(12)


def backtested(best, coverage):
    scores = {"forecasts": 4, "crps": {}, "best": best, "coverage": {"model": coverage}}
    return {"backtest": {"series": {"y": scores}}}


def findings(run):
    return " ".join(reason["finding"] for reason in run.summary["verdict"]["reasons"])


@pytest.mark.slow
def test_a_right_model_with_enough_data_is_seldom_doubted(make_line, fitted):
    """If 1 fit in 20 is doubted, 3 or more of 6 are so for 2 seeds in 1,000."""
    rng = np.random.default_rng(0)
    lines = [make_line(40 + 3 * T + rng.normal(0, 2, 12), sigma) for sigma in (2, None) * 3]
    assert sum(fitted(*line.files).verdict == "reliable" for line in lines) >= 4


@pytest.mark.parametrize(
    ("sigma", "misfit", "finding"),
    [
        (2, 8.0 * (-1) ** T, "further from it than their noise allows"),
        (None, (T - 5.5) ** 2, "misses the shape"),
        (None, 20 * np.cos(np.pi * T / 2), "regular rise and fall"),
        (None, 60.0 * (T == 7), "misses one observation"),
    ],
    ids=["size", "bend", "season", "outlier"],
)
def test_a_model_that_misses_the_data_is_not_reliable(line, fitted, sigma, misfit, finding):
    run = fitted(*replace(line, y=line.y + misfit, sigma=sigma).files)
    assert run.status == "converged" and run.verdict != "reliable"
    assert finding in findings(run)


def test_an_estimated_dispersion_does_not_hide_an_outbreak(fitted):
    study = GROWTH_STUDY.replace('"poisson"', '"negbin"\ndispersion = "k"').replace(
        "[derive]", 'k = { prior = "lognormal", median = 10, sigma = 2 }\n[derive]'
    )
    counts = np.random.default_rng(0).poisson(20 + 200 * np.exp(-((np.arange(10) - 4.5) ** 2) / 6))
    run = fitted(study, "year,cases\n" + "".join(f"{2010 + i},{n}\n" for i, n in enumerate(counts)))
    assert run.status == "converged" and "misses the shape" in findings(run)


def test_a_tight_and_wrong_prior_is_named(line, fitted):
    run = fitted(*replace(line, prior_mean=(40, 2), prior_sd=(30, 0.15)).files)
    assert "conflict with the prior of `inflow`" in findings(run)
    assert "depends on the priors" in findings(run)


@pytest.mark.parametrize(
    ("change", "level"),
    [
        ({}, "reliable"),
        ({"simulated_data": True}, "tentative"),
        ({"status": "not converged"}, "unusable"),
        (
            {"backtest": {"refits": [{"origin": 5, "status": "failed", "shortfalls": []}]}},
            "tentative",
        ),
        (backtested("last value", 1), "tentative"),
        (backtested("model", 0.5), "tentative"),
        (backtested("model", 1), "reliable"),
    ],
)
def test_each_doubt_lowers_the_verdict(line_run, change, level):
    assert verdict(line_run.results.updated(**change)).level == level


def test_an_untested_structure_is_known_by_its_code_and_in_runs_saved_without_codes(line_run):
    def codes(**change):
        return [reason.code for reason in verdict(line_run.results.updated(**change)).reasons]

    saved = ["The sensitivities could not be solved, so structural limits were not tested."]
    reworded = {"identifiability": ["Not tested."], "identifiability_codes": ["structure_untested"]}
    assert codes(**reworded) == ["structure_doubtful"]
    assert codes(identifiability=saved, identifiability_codes=None) == ["structure_doubtful"]
    assert codes(identifiability=[], identifiability_codes=None) == []
