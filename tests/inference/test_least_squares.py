import numpy as np
import pytest
from scipy import optimize, stats

import fitting
from fitting.inference.optimisation.search import THOROUGH
from tests.studies import write_study

TIMES = np.arange(1.0, 13)
VALUES = np.array([14, 31, 37, 52, 55, 68, 66, 79, 75, 88, 83, 90])
DATA = "time,y\n" + "".join(f"{t},{y}\n" for t, y in zip(TIMES, VALUES, strict=True))


def curve(t, inflow, decay):
    return inflow / decay * -np.expm1(-decay * t)


def fitted(folder, noise, estimate="inflow.guess = 1\ndecay.guess = 3", fix=""):
    study = f"""
        model = "model.toml"
        start = 0
        data.file = "data.csv"
        observe.y = {{ expression = "x", {noise} }}
        [fix]
        x_0 = 0
        {fix}
        [estimate]
        {estimate}
    """
    run = fitting.fit(write_study(folder, study, DATA), method="lsq")
    assert run.status == "converged" and "posterior" not in run.summary
    found = run.summary["least_squares"]
    return found, *([each[key] for each in found["estimates"].values()] for key in ("value", "se"))


def test_known_errors_are_not_rescaled(tmp_path):
    expected, covariance = optimize.curve_fit(curve, TIMES, VALUES, (10, 0.1), np.full(12, 7), True)
    found, values, errors = fitted(tmp_path, 'noise = "normal", sigma = 7')
    assert values == pytest.approx(expected, rel=1e-6)
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    assert found["rss"] == pytest.approx(np.sum((VALUES - curve(TIMES, *expected)) ** 2))
    assert 1 < found["starts_at_best"] <= found["starts"]


def test_an_estimated_scale_gives_errors_from_rss_over_n_less_p(tmp_path):
    expected, covariance = optimize.curve_fit(curve, TIMES, VALUES, (10, 0.1))
    estimate = "inflow.guess = 1\ndecay.guess = 3\ns.guess = 1000"
    found, values, errors = fitted(tmp_path, 'noise = "normal", sigma = "s"', estimate)
    sigma = np.sqrt(found["rss"] / 12)
    assert values == pytest.approx([*expected, sigma], rel=1e-5)
    assert errors == pytest.approx([*np.sqrt(np.diag(covariance)), sigma / np.sqrt(24)], rel=1e-3)


@pytest.mark.parametrize(
    ("noise", "log_density"),
    [
        ('noise = "poisson"', lambda m: stats.poisson.logpmf(VALUES, m)),
        ('noise = "student", sigma = 1, df = 3', lambda m: stats.t.logpdf(VALUES, 3, m)),
        ('noise = "normal", sigma = "0.3 * x"', lambda m: stats.norm.logpdf(VALUES, m, 0.3 * m)),
    ],
)
def test_the_estimate_maximises_the_likelihood(tmp_path, noise, log_density):
    def cost(p):
        return -log_density(curve(TIMES, *p)).sum()

    start = optimize.brute(
        cost, [(13, 20), (0.1, 0.22)], Ns=40, finish=None
    )  # Student's has two peaks
    best = optimize.minimize(cost, start, method="Nelder-Mead", tol=1e-9)
    found, values, _ = fitted(tmp_path, noise)
    assert found["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)
    assert values == pytest.approx(best.x, rel=1e-3)


def test_a_start_on_a_bound_leaves_it_and_an_optimum_may_lie_on_one(tmp_path):
    estimate = "inflow = { guess = 0, min = 0 }\ndecay = { guess = 1, min = 0.5 }"
    found, values, errors = fitted(tmp_path, 'noise = "normal", sigma = 7', estimate)
    shape = curve(TIMES, 1, 0.5)
    assert values == pytest.approx([shape @ VALUES / (shape @ shape), 0.5], rel=1e-6)
    assert errors == [pytest.approx(7 / np.linalg.norm(shape), rel=1e-4), None]
    assert found["estimates"]["decay"]["note"] == "bound"


def test_a_flat_direction_has_no_standard_error(tmp_path):
    _, covariance = optimize.curve_fit(curve, TIMES, VALUES, (10, 0.1), np.full(12, 7), True)
    estimate = "a.guess = 1\nb.guess = 1\ndecay.guess = 1"
    found, _, errors = fitted(tmp_path, 'noise = "normal", sigma = 7', estimate, 'inflow = "a * b"')
    assert errors == [None, None, pytest.approx(np.sqrt(covariance[1, 1]), rel=1e-3)]
    assert found["estimates"]["a"]["note"] == "flat"


def test_data_that_no_start_makes_possible_are_refused(tmp_path):
    with pytest.raises(fitting.InputError, match="no start makes the data possible"):
        fitted(tmp_path, 'noise = "poisson"', "decay.guess = 1", "inflow = 0")


def line(folder, noise, values, estimate="x_0.guess = 1", fix="inflow = 0"):
    study = f"""
        model = "model.toml"
        data.file = "data.csv"
        observe.y = {{ expression = "x", {noise} }}
        [fix]
        decay = 0
        {fix}
        [estimate]
        {estimate}
    """
    data = "time,y\n" + "".join(f"{t},{y}\n" for t, y in enumerate(values))
    return fitting.fit(write_study(folder, study, data), method="lsq").summary["least_squares"]


@pytest.mark.parametrize(
    ("noise", "variance"),  # the inverse of one observation's information
    [
        ('noise = "poisson"', lambda m: m),
        ('noise = "negbin", dispersion = 0.5', lambda m: m + 2 * m**2),
        ('noise = "student", sigma = 1, df = 2', lambda m: 5 / 3),
        ('noise = "laplace", sigma = 3', lambda m: 9),
        ('noise = "normal", sigma = "x"', lambda m: m**2 / 3),
    ],
)
def test_standard_errors_follow_fisher_information(tmp_path, noise, variance):
    level = line(tmp_path, noise, [0, 0, 0, 1, 0, 3])["estimates"]["x_0"]
    assert level["se"] == pytest.approx(np.sqrt(variance(level["value"]) / 6), rel=1e-4)


def test_counts_of_zero_do_not_draw_the_curve_below_zero(tmp_path):
    both = "x_0.guess = 1\ninflow.guess = 1"
    found = line(tmp_path, 'noise = "poisson"', [0, 0, 3, 7, 10], both, "")
    assert found["converged"] and found["estimates"]["x_0"]["note"] == "bound"
    assert found["estimates"]["inflow"]["value"] == pytest.approx(2, rel=1e-5)


def test_a_fit_against_an_edge_that_is_no_bound_comes_close_and_owns_up(tmp_path):
    # The best line ends at zero and sums to the counts. No bound tells the optimiser of that edge.
    counts, best = [10, 7, 3, 0, 0], [8, 6, 4, 2, 0]
    found = line(tmp_path, 'noise = "poisson"', counts, "x_0.guess = 1\ninflow.guess = 1", "")
    start, slope = (found["estimates"][name]["value"] for name in ("x_0", "inflow"))
    assert start + 4 * slope == pytest.approx(0, abs=1e-5) and not found["converged"]
    shortfall = stats.poisson.logpmf(counts, best).sum() - found["log_likelihood"]
    assert abs(shortfall) < THOROUGH.close


def test_a_steep_edge_near_the_optimum_is_no_stall(tmp_path):
    fix = 'inflow = 0\nx_0 = "1e6 - healthy"'
    found = line(tmp_path, 'noise = "poisson"', [1, 0, 5], "healthy.guess = 9e5", fix)
    assert found["converged"]
    assert found["estimates"]["healthy"]["value"] == pytest.approx(1e6 - 2, abs=0.04)


def test_what_the_data_do_not_touch_keeps_its_guess(tmp_path):
    estimate = 'x_0.guess = 1\nshare = { prior = "beta", a = 2, b = 2 }\n[derive]\nrest = "1-share"'
    share = line(tmp_path, 'noise = "poisson"', [3, 4], estimate)["estimates"]["share"]
    assert share == {"value": pytest.approx(0.5), "se": None, "note": "flat"}


def test_a_derived_quantity_has_the_error_of_a_fit_written_in_it(tmp_path):
    expected, covariance = optimize.curve_fit(
        lambda t, level, decay: curve(t, level * decay, decay), TIMES, VALUES, (100, 0.1)
    )
    study = """
        model = "model.toml"
        start = 0
        data.file = "data.csv"
        observe.y = { expression = "x", noise = "normal", sigma = "s" }
        fix = { x_0 = 0, inflow = "a * b" }
        estimate = { a.guess = 3, b.guess = 2, decay.guess = 1, s.guess = 5, idle.guess = 1 }
        derive = { level = "a * b / decay", apart = "a / decay", shifted = "decay + idle" }
    """
    run = fitting.fit(write_study(tmp_path, study, DATA), method="lsq")
    found = run.parameters.set_index("name")[["value", "se"]]
    assert list(found.loc["level"]) == pytest.approx([expected[0], covariance[0, 0] ** 0.5], 1e-4)
    assert found.loc[["apart", "shifted"]].isna().all(axis=None)
