"""The statistics of every fit, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from fitting.assessment.patterns import pattern_p_values
from fitting.assessment.prior_influence import conflicts, power_sensitivity, variance_shares
from fitting.distributions.priors import Prior
from tests.studies import GROWTH_DATA, GROWTH_STUDY, POOL_MODEL


def test_a_conjugate_problem_gives_its_exact_posterior(line, line_run):
    mean, covariance = line.posterior()
    for name, centre, variance, prior in zip(
        ("x_0", "inflow"), mean, np.diag(covariance), line.prior_sd, strict=True
    ):
        found = line_run.summary["posterior"][name]
        error = 4 / np.sqrt(found["ess_bulk"])
        assert found["mean"] == pytest.approx(centre, abs=error * np.sqrt(variance))
        assert found["sd"] == pytest.approx(np.sqrt(variance), rel=error)
        assert found["prior_variance_kept"] == pytest.approx(variance / prior**2, abs=0.005)
        assert found["identified"] == "data"


def test_loo_agrees_with_exact_leave_one_out(line, line_run):
    exact, loo = line.exact_loo(), line_run.summary["loo"]
    assert line_run.observations["elpd_loo"].to_numpy() == pytest.approx(exact, abs=0.05)
    assert loo["elpd"] == pytest.approx(exact.sum(), abs=0.15)
    assert loo["se"] == pytest.approx(np.sqrt(len(exact)) * exact.std(), rel=0.05)


def test_goodness_of_fit_is_that_of_linear_regression(line, line_run):
    n, regression = len(line.y), stats.linregress(line.design[:, 1], line.y)
    errors = line.y - line.design @ [regression.intercept, regression.slope]
    likelihood = stats.norm(0, line.sigma).logpdf(errors).sum()
    expected = {
        "rmse": np.sqrt(np.mean(errors**2)),
        "mae": np.mean(abs(errors)),
        "r_squared": regression.rvalue**2,
        "deviance": errors @ errors / line.sigma**2,
        "log_likelihood": likelihood,
        "aic": 4 - 2 * likelihood,
        "bic": 2 * np.log(n) - 2 * likelihood,
        "residual_autocorrelation": errors[1:] @ errors[:-1] / (errors @ errors),
    }
    found = line_run.summary["goodness_of_fit"]["overall"]
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-4)
    # Under a flat prior, a draw's deviance is the least plus chi-squared with 2 degrees.
    p = stats.chi2(2).expect(lambda extra: stats.chi2.sf(expected["deviance"] + extra, n))
    assert found["p_value"] == pytest.approx(p, abs=0.03)


def test_the_p_value_of_the_shape_is_that_of_durbin_and_watson(line, line_run):
    noise = np.random.default_rng(0).standard_normal((len(line.y), 50_000))
    samples = np.column_stack([line.y, noise])
    errors = samples - line.design @ np.linalg.lstsq(line.design, samples)[0]
    statistic = np.sum(np.diff(errors, axis=0) ** 2, axis=0) / np.sum(errors**2, axis=0)
    found = line_run.summary["goodness_of_fit"]["overall"]["autocorrelation_p_value"]
    assert found == pytest.approx(np.mean(statistic <= statistic[0]), abs=0.03)


@pytest.mark.slow
def test_p_values_of_patterns_are_uniform_when_the_model_is_right(make_line):
    rng, found = np.random.default_rng(0), []
    for _ in range(200):
        line = make_line(40 + rng.standard_normal(10), sigma=1.0)
        curves = rng.multivariate_normal(*line.posterior(), 1000) @ line.design.T
        own = rng.standard_normal(curves.shape)
        found.append(pattern_p_values(line.y - curves, own, -curves, [np.arange(10)]))
    for key in found[0]:
        assert stats.kstest([each[key] for each in found], "uniform").pvalue > 0.001


def test_sensitivity_grows_with_the_priors_share_of_the_precision():
    values = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    alone, tenth = (power_sensitivity(values, -share * values**2 / 2) for share in (1, 0.1))
    assert alone > 0.05 > tenth
    assert tenth == pytest.approx(alone / 10, rel=0.01)
    assert power_sensitivity(values, np.zeros(4000)) == pytest.approx(0, abs=1e-4)


NORMAL = Prior("normal", (0, 1), -np.inf, np.inf)


@pytest.mark.parametrize(
    ("prior", "posterior", "expected"),
    [
        (NORMAL, stats.norm(0, 1), False),
        (NORMAL, stats.norm(2, 0.1), False),
        (NORMAL, stats.norm(5, 0.1), True),
        (NORMAL, stats.norm(2.5, 0.5**0.5), True),  # an observation of 5 with an error of 1
        (Prior("lognormal", (10, 1), 0, np.inf), stats.norm(0.01, 0.001), True),
        (Prior("uniform", (0, 1000), 0, 1000), stats.norm(0.5, 0.05), False),
        (Prior("exponential", (0.001,), 0, np.inf), stats.norm(0.5, 0.05), False),
        (Prior("uniform", (0, 1), 0, 1), stats.truncnorm(-np.inf, -4, 1.2, 0.05), True),
    ],
)
def test_conflict_with_the_prior(prior, posterior, expected):
    shares = (np.arange(8192) + 0.5) / 8192
    assert conflicts(prior, prior.quantile(shares), posterior.ppf(shares)) == expected


def test_drivers_are_the_shares_of_a_linear_outcome():
    draws = np.random.default_rng(0).standard_normal((8192, 5))
    weights = np.array([3, 2, 1, 0, 0])
    shares = variance_shares(draws, np.exp(draws @ weights))
    assert shares == pytest.approx(weights**2 / 14, abs=0.03)


def test_the_slope_drives_the_projection_of_a_line(line, line_run):
    covariance, at_horizon = line.posterior()[1], np.array([1, 31])
    share = (covariance @ at_horizon)[1] ** 2 / covariance[1, 1]
    share /= at_horizon @ covariance @ at_horizon
    drivers = line_run.summary["projection"]["series"]["y"]["drivers"]
    assert next(iter(drivers)) == "inflow"
    assert drivers["inflow"] == pytest.approx(share, abs=0.03)


def test_scenarios_warn_only_of_what_the_data_leave_open(fitted):
    model = POOL_MODEL.replace('"inflow -', '"inflow * b -').replace("decay =", "b = 1\ndecay =")
    study = GROWTH_STUDY.replace(
        "[derive]", 'b = { prior = "lognormal", median = 1, sigma = 1 }\n[derive]'
    )
    for number, change in enumerate(['b = "b / 2"', "b = 0.5", "decay = 0.2"]):
        study += f'[[scenario]]\nname = "s{number}"\nfrom = 2020\nset = {{ {change} }}\n'
    scenarios = fitted(study, GROWTH_DATA, model).summary["scenarios"]
    halved, replaced, assumed = (" ".join(each["warnings"]) for each in scenarios)
    assert not halved
    assert "cannot fix the scale of `b`" in replaced
    assert "`decay`, whose value was assumed" in assumed
