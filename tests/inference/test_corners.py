"""Laplace noise, whose likelihood has a corner at each observation."""

import numpy as np
import pytest
from scipy import optimize, stats

import fitting
from fitting.execution.budget import TimeBudget
from fitting.forecast.series_trend import known_errors
from fitting.inference.optimisation.multistart import best_with_one_held, least_squares
from tests.studies import problem_for, write_study

TIMES = np.arange(41.0)
LINE = np.vander(TIMES, 2, increasing=True)
VALUES = LINE @ [20, 3] + np.random.default_rng(2).laplace(0, 2, 41)
FEW = np.array([7.0, 3, 12, 6, 40, 9, 8])


def study(sigma, estimate="", fix="inflow = 0", expression="x", more=""):
    return f"""
        model = "model.toml"
        data.file = "data.csv"
        observe.y = {{ expression = "{expression}", noise = "laplace", sigma = {sigma} }}
        {more}
        [fix]
        decay = 0
        {fix}
        [estimate]
        x_0 = {{ prior = "normal", mean = 5, sigma = 10 }}
        {estimate}
    """


def data(values, errors=None):
    rows = enumerate(zip(values, [1] * len(values) if errors is None else errors, strict=True))
    return "time,series,value,se\n" + "".join(f"{t},y,{y},{se}\n" for t, (y, se) in rows)


def best(problem):
    found = least_squares(problem, np.random.default_rng(0), TimeBudget(60), starts=2)
    assert found.converged
    return found


def least_deviations(design, values):
    """The coefficients, and the sum of absolute deviations."""
    n, p = design.shape
    found = optimize.linprog(
        np.append(np.zeros(p), np.ones(2 * n)),
        A_eq=np.hstack([design, np.eye(n), -np.eye(n)]),
        b_eq=values,
        bounds=[(None, None)] * p + [(0, None)] * 2 * n,
    )
    return found.x[:p], found.fun


def test_a_constant_is_the_median_and_the_scale_the_mean_deviation(tmp_path):
    found = best(problem_for(tmp_path, study('"b"', "b.guess = 100"), data(FEW)))
    scale = np.mean(abs(FEW - np.median(FEW)))
    assert found.values == pytest.approx([np.median(FEW), scale], rel=1e-6)
    assert found.standard_errors == pytest.approx(scale / np.sqrt([6, 7]), rel=1e-3)


@pytest.mark.parametrize("errors", [np.full(41, 2.0), 1 + TIMES / 10], ids=["even", "uneven"])
def test_a_line_has_the_least_absolute_deviations(tmp_path, errors):
    found = best(problem_for(tmp_path, study('"se"', "inflow.guess = 1", ""), data(VALUES, errors)))
    design = LINE / errors[:, None]
    assert found.values == pytest.approx(least_deviations(design, VALUES / errors)[0], rel=1e-6)
    variances = np.diag(np.linalg.inv(design.T @ design))
    assert found.standard_errors == pytest.approx(np.sqrt(variances), rel=1e-6)


def test_a_profile_does_not_stick_on_a_corner(tmp_path):
    design = np.vander(TIMES, 4, increasing=True)
    values = VALUES + design[:, 2:] @ [0.2, 0.01]
    text = study(2, "inflow.guess = 1\nc.guess = 1\nd.guess = 1", "", "x + c * t^2 + d * t^3")
    start = least_deviations(design, values)[0] + [1.5, 0, 0, 0]
    _, score = best_with_one_held(problem_for(tmp_path, text, data(values)), start, 0)
    total = least_deviations(design[:, 1:], values - start[0])[1]
    assert score == pytest.approx(-total / 2 - 41 * np.log(4), abs=1e-3)


def test_corners_mix_with_hidden_cells_other_noise_and_a_moving_scale(tmp_path):
    def cost(m):
        own = stats.laplace(m, 0.3 * m)
        return -own.logpdf(FEW).sum() - own.logcdf(5) - stats.norm.logpdf([11, 12], m, 1).sum()

    text = study('"0.3 * x"', more='observe.z = { expression = "x", noise = "normal", sigma = 1 }')
    found = best(problem_for(tmp_path, text, data([*FEW, "<5"]) + "0,z,11,1\n1,z,12,1\n"))
    expected = optimize.minimize_scalar(cost, bounds=(5, 20), options={"xatol": 1e-9})
    assert found.values == pytest.approx([expected.x], rel=1e-5)


def test_the_posterior_matches_quadrature_and_is_reported(tmp_path):
    path = write_study(tmp_path, study(3), data([*FEW, "<5"]))
    run = fitting.fit(path, out=tmp_path / "run")
    grid = np.linspace(-20, 40, 6001)
    noise = stats.laplace(grid, 3)
    density = noise.pdf(FEW[:, None]).prod(axis=0) * noise.cdf(5) * stats.norm.pdf(grid, 5, 10)
    median = np.interp(0.5, density.cumsum() / density.sum(), grid)
    assert run.status == "converged"
    assert run.parameters.set_index("name").loc["x_0", "q50"] == pytest.approx(median, abs=0.1)
    assert "Laplace" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("sigma", [3, '"se"'])
def test_forecasts_take_the_standard_deviation_and_not_the_scale(tmp_path, sigma):
    problem = problem_for(tmp_path, study(sigma), data(FEW, [3] * 7))
    found = known_errors(problem.design.series[0], problem.table)
    assert found == pytest.approx(stats.laplace.std(0, 3))
