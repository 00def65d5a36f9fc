"""What a run says when the answer is not one simple peak. All the data are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import fitting
from fitting.assessment.modes import find_modes
from fitting.assessment.running_totals import running_totals
from fitting.distributions.priors import Prior
from fitting.execution.budget import TimeBudget
from fitting.inference.optimisation.multistart import improved, least_squares
from fitting.inference.sampling.density import Density
from fitting.study.file import load_study
from tests.studies import POOL_MODEL, problem_for, space_of, write_study
from validation.hard_fits import CASES

SPACE = space_of([Prior("normal", (0, 1), -np.inf, np.inf)] * 5)
STUDY = """
model = "model.toml"
data.file = "data.csv"
observe.y = { expression = "x", noise = "normal", sigma = 0.1 }
"""


def findings(run):
    return " ".join(reason["finding"] for reason in run.summary["verdict"]["reasons"])


def series(values):
    return "time,y\n" + "".join(f"{t},{y}\n" for t, y in enumerate(values))


@pytest.mark.parametrize("weights", [(0.7, 0.3), (0.98, 0.02), (0.5, 0.3, 0.2)])
def test_separate_modes_are_found_with_their_weights(weights):
    rng = np.random.default_rng(0)
    centres = 6 * rng.normal(size=(len(weights), 5))
    draws = centres[rng.choice(len(weights), 30_000, p=weights)] + rng.normal(size=(30_000, 5))
    modes = find_modes(SPACE, draws)
    assert [mode.weight for mode in modes] == pytest.approx(weights, abs=0.01)
    assert list(modes[1].medians.values()) == pytest.approx(centres[1], abs=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_a_curved_ridge_with_heavy_tails_is_one_mode(seed):
    draws = stats.t(3).rvs((30_000, 5), random_state=seed)
    draws[:, 1] = draws[:, 0] ** 2 + 0.01 * draws[:, 1]
    draws[:60] = draws[np.argmax(draws[:, 2])]  # a walker that stood still, far out
    assert find_modes(SPACE, draws) == []


def test_least_squares_lists_an_optimum_that_fits_as_well(allerfit, tmp_path):
    result = allerfit("fit", CASES / "two-modes", "--method", "lsq", "--out", "out")
    found = fitting.load_run("out").summary["least_squares"]
    [other] = found["other_optima"]
    assert other["values"]["ka"] == pytest.approx(found["estimates"]["ke"]["value"], rel=1e-3)
    assert "2 optima that fit about equally well" in result.out
    assert "other optima" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_draw_that_beats_the_optimum_replaces_it(tmp_path):
    study = STUDY + "fix.decay = 0\nestimate = { x_0.guess = 1, inflow.guess = 1 }"
    problem = problem_for(tmp_path, study, series([2, 5, 8, 11]))
    fit = least_squares(problem, np.random.default_rng(0), TimeBudget())
    stuck = replace(fit, values=np.ones(2), log_likelihood=-500.0)
    assert improved(stuck, problem, np.array([[2.1, 2.9]]), TimeBudget()).values == pytest.approx(
        [2, 3]
    )
    assert improved(fit, problem, np.array([[2.1, 2.9]]), TimeBudget()) is fit


@pytest.mark.slow
def test_a_guess_in_the_wrong_units_is_put_right():
    found = fitting.fit(CASES / "scaling", method="lsq").summary["least_squares"]["estimates"]
    assert [found[name]["value"] for name in ("beta", "gamma")] == pytest.approx(
        [7e-9, 0.14], rel=0.05
    )


@pytest.mark.parametrize(
    ("expression", "accumulates"),
    [("C", True), ("N - S", True), ("C + 5", True), ("I", False), ("rho * infections", False)],
)
def test_what_only_accumulates_is_named(tmp_path, expression, accumulates):
    study, model = (
        (CASES / "cumulative-weekly" / f"{x}.toml").read_text() for x in ("study", "model")
    )
    path = write_study(tmp_path, study.replace('"C"', f'"{expression}"'), "", model)
    assert running_totals(load_study(path)) == ["total_cases"] * accumulates


def test_failed_solves_beside_the_posterior_name_their_term(tmp_path):
    model = POOL_MODEL.replace("inflow - decay * x", "sqrt(inflow - t)").replace("x = 40", "x = 0")
    times = np.arange(9)
    study = (
        STUDY + 'project.horizon = 0\nestimate.inflow = { prior = "uniform", min = 5, max = 20 }'
    )
    run = fitting.fit(
        write_study(tmp_path, study, series(2 / 3 * (8**1.5 - (8 - times) ** 1.5)), model)
    )
    assert "walled off" in findings(run) and "`sqrt(inflow - t)` becomes undefined" in findings(run)


def test_the_accuracy_check_sees_a_pulse_that_no_stop_was_placed_for(tmp_path):
    model = POOL_MODEL.replace(
        "inflow - decay * x", "inflow * exp(-((t + 0 * x + x / 1e9 - 1.337) / 0.001)^2)"
    )
    problem = problem_for(tmp_path, STUDY + "estimate.inflow.guess = 500", series([40] * 9), model)
    assert Density(problem).solver_error(np.log([[500.0]])) > 1


@pytest.mark.slow
def test_every_stage_ends_once_the_time_is_spent():
    """Counted in solves and not in seconds: each is slow on this problem."""
    run = fitting.fit(CASES / "scaling-uniform", max_minutes=1e-6)
    assert run.status == "not converged" and run.summary["sampling"]["solves"] < 1000
    assert run.summary["projection"]["draws"] <= 64


def test_a_state_that_also_drains_is_no_running_total_whatever_its_units():
    assert running_totals(load_study("us-asthma")) == []
