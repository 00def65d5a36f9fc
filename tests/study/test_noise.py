import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from fitting.distributions import noise
from tests.studies import problem_for

STUDY = """
model = "model.toml"
data = {{ file = "data.csv" }}
observe.y = {{ expression = "x", {} }}
fix = {{ inflow = 0, decay = 0 }}
estimate.x_0 = {{ guess = 1 }}
"""
# The study's keys, the expected value, and the same distribution from scipy.
NOISES = {
    "normal": ('noise = "normal", sigma = 2', 6, stats.norm(6, 2)),
    "se": ('noise = "normal", sigma = "se"', 6, stats.norm(6, 1.5)),
    "by state": ('noise = "normal", sigma = "0.5 * x"', 6, stats.norm(6, 3)),
    "lognormal": ('noise = "lognormal", sigma = 0.4', 6, stats.lognorm(0.4, scale=6)),
    "student": ('noise = "student", sigma = 2, df = 3', 6, stats.t(3, 6, 2)),
    "laplace": ('noise = "laplace", sigma = 2', 6, stats.laplace(6, 2)),
    "laplace, se": ('noise = "laplace", sigma = "se"', 4, stats.laplace(4, 1.5)),
    "loglaplace": ('noise = "loglaplace", sigma = 0.4', 6, stats.loglaplace(2.5, scale=6)),
    "poisson": ('noise = "poisson"', 6, stats.poisson(6)),
    "negbin": ('noise = "negbin", dispersion = 2', 6, stats.nbinom(2, 2 / 8)),
    "negbin, steady": ('noise = "negbin", dispersion = 44', 6, stats.nbinom(44, 44 / 50)),
    "binomial": ('noise = "binomial"', 0.3, stats.binom(20, 0.3)),
}
DATA = "time,series,value,se,n\n0,y,3,1.5,20\n1,y,11,1.5,20\n2,y,<5,1.5,20\n"


@pytest.mark.parametrize(("keys", "mean", "expected"), NOISES.values(), ids=NOISES)
def test_likelihoods_and_replicates_match_scipy(tmp_path, keys, mean, expected):
    problem = problem_for(tmp_path, STUDY.format(keys), DATA)
    predictions = problem.predict(np.full((4000, 1), mean))
    if hasattr(expected.dist, "logpmf"):
        known = [*expected.logpmf([3, 11]), expected.logcdf(4)]
    else:
        known = [*expected.logpdf([3, 11]), expected.logcdf(5)]
    assert problem.log_likelihood(predictions)[0] == pytest.approx(known, rel=1e-10)
    replicates = problem.replicate(predictions, np.random.default_rng(0))
    assert np.mean(replicates <= 7) == pytest.approx(expected.cdf(7), abs=0.02)


@pytest.mark.parametrize(("keys", "mean", "expected"), NOISES.values(), ids=NOISES)
@pytest.mark.parametrize("least", [1, 9])
def test_a_sum_with_a_hidden_part_has_the_probability_of_its_interval(
    tmp_path, keys, mean, expected, least
):
    problem = problem_for(tmp_path, STUDY.format(keys), DATA)
    problem = problem.restricted(problem.table[2:].assign(at_least=least, value=least + 5))
    step = hasattr(expected.dist, "logpmf")  # a count is `least` or more, and below the value
    known = np.log(expected.cdf(least + 5 - step) - expected.cdf(least - step))
    assert problem.log_likelihood(problem.predict(np.array([[mean]])))[0] == pytest.approx([known])


@pytest.mark.parametrize(
    ("name", "log_density"),
    [
        ("poisson", lambda y, m: stats.poisson.logpmf(y, m)),
        ("negbin", lambda y, m: stats.nbinom.logpmf(y, 20, 20 / (20 + m))),
        ("binomial", lambda y, m: stats.binom.logpmf(y, 20, m / 20)),
        ("student", lambda y, m: stats.t.logpdf(y, 4, m, 20)),
        ("laplace", lambda y, m: stats.laplace.logpdf(y, m, 20)),
    ],
)
def test_a_squared_residual_is_the_deviance(name, log_density):
    y = np.array([0.0, 3, 11, 20])
    with np.errstate(all="ignore"):
        found = noise.NOISES[name].residual(y, 6 / 20 if name == "binomial" else 6, 20, 4)
    deviance = 2 * (log_density(y, y) - log_density(y, 6))
    assert found == pytest.approx(np.sign(y - 6) * np.sqrt(deviance))


@given(st.floats(-30, 30), st.floats(0.5, 1000))
def test_a_suppressed_cell_under_student_noise_matches_scipy(z, df):
    found = noise.NOISES["student"].log_below(z, 0, 1, df)
    assert found == pytest.approx(stats.t.logcdf(z, df), rel=1e-6, abs=1e-9)


def test_a_huge_dispersion_gives_the_poisson_likelihood():
    negbin = noise.NOISES["negbin"]
    found = negbin.constant(40, 0) + negbin.log_density(40, 33, 1e15, 0)
    assert found == pytest.approx(stats.poisson.logpmf(40, 33), rel=1e-10)
