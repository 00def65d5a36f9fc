"""The trend and the model's evidence, against dense Gaussian algebra and quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

from fitting.execution.budget import TimeBudget
from fitting.execution.settings import Settings
from fitting.forecast.scale import Observation, Scale
from fitting.forecast.trend import LEVEL_SD, SWING_TIME, Constants, filter_series
from fitting.inference.estimation import estimate
from fitting.inference.sampling.evidence import log_evidence
from tests.studies import problem_for

NOISE, SWING, WALK, SLOPE, FADING = 0.05, 0.08, 0.04, 0.03, 6.0
CONSTANTS = Constants(*np.array([[NOISE, SWING, WALK, SLOPE, FADING, 0]]).T)
TIMES = np.array([0, 0.4, 1, 2.5, 3, 7, 7.2, 10, 18, 30])  # the last two are forecast


def covariance(times):
    """Of a level, a random walk, an integrated Ornstein-Uhlenbeck slope, a swing and noise."""
    s, t = np.meshgrid(times, times)
    fade = [np.exp(-x / FADING) for x in (s, t, abs(s - t))]
    slope = 2 * np.minimum(s, t) / FADING + fade[0] + fade[1] - fade[2] - 1
    return (
        LEVEL_SD**2
        + WALK**2 * np.minimum(s, t)
        + (SLOPE * FADING) ** 2 * slope
        + SWING**2 * np.exp(-abs(s - t) / SWING_TIME)
        + NOISE**2 * np.eye(len(times))
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_filter_gives_the_exact_evidence_and_forecast_on_uneven_times(seed):
    rng, every = np.random.default_rng(seed), covariance(TIMES)
    past, across = every[:8, :8], every[8:, :8]
    logs = rng.multivariate_normal(np.full(8, 3.0), past)
    periods = np.column_stack([TIMES, TIMES])
    observations = [Observation(value, value, 1.0) for value in np.exp(logs)]
    filtered = filter_series(CONSTANTS, Scale(), observations, periods[:8])

    exact = stats.multivariate_normal(np.full(8, logs.mean()), past).logpdf(logs) - logs.sum()
    assert filtered.log_evidence[0] == pytest.approx(exact, abs=1e-6)
    _, trend, noise = filtered.paths(np.zeros(1), periods[8:], 40_000, rng)
    gain = np.linalg.solve(past, across.T).T
    mean = logs.mean() + gain @ (logs - logs.mean())
    assert (trend + noise).mean(axis=1) == pytest.approx(mean, abs=0.01)
    assert np.cov(trend + noise) == pytest.approx(every[8:, 8:] - gain @ across.T, rel=0.04)


@pytest.mark.parametrize(
    ("scale", "seen", "probability"),
    [
        (Scale(counts=True), Observation(0, 0, 2.0), lambda x: stats.poisson.pmf(0, 2 * np.exp(x))),
        (Scale(counts=True), Observation(9, 9, 2.0), lambda x: stats.poisson.pmf(9, 2 * np.exp(x))),
        (
            Scale(counts=True),
            Observation(-np.inf, 4, 2.0),
            lambda x: stats.poisson.cdf(4, 2 * np.exp(x)),
        ),
        (
            Scale("logit", counts=True),
            Observation(20, 20, 20.0),
            lambda x: stats.binom.pmf(20, 20, stats.logistic.cdf(x)),
        ),
        (Scale(), Observation(1.0, 2.0, 1.0), lambda x: 0 < x < np.log(2)),
    ],
    ids=["a zero", "a count", "a hidden count", "a whole sample", "a hidden value"],
)
def test_one_observation_updates_the_trend_as_quadrature_does(scale, seen, probability):
    def moment(power):
        def weighed(x):
            return x**power * probability(x) * stats.norm.pdf(x, 1, 0.5)

        return integrate.quad(weighed, -4, 6, points=[0, np.log(2)])[0]

    mass, first, second = map(moment, range(3))
    exact = [np.log(mass), first / mass, second / mass - (first / mass) ** 2]
    found = seen.update(scale, np.ones(1), np.full(1, 0.25))
    assert np.ravel(found) == pytest.approx(exact, abs=2e-3)


def test_the_evidence_of_a_linear_model_in_five_dimensions_is_exact(tmp_path):
    rng, names = np.random.default_rng(1), [f"c{power}" for power in range(5)]
    design = np.vander(np.arange(12) / 10, 5, increasing=True)
    values = design @ rng.normal(1, 2, 5) + rng.normal(0, 0.1, 12)
    terms = " + ".join(f"{name} * (t / 10)^{power}" for power, name in enumerate(names))
    study = (
        'model = "model.toml"\n[data]\nfile = "data.csv"\n'
        f'[observe]\ny = {{ expression = "{terms} + 0 * x", noise = "normal", sigma = 0.1 }}\n'
        "[estimate]\n"
        + "".join(f'{n} = {{ prior = "normal", mean = 1, sigma = 2 }}\n' for n in names)
    )
    data = "time,y\n" + "".join(f"{t},{float(y)!r}\n" for t, y in enumerate(values))
    problem = problem_for(tmp_path, study, data)
    draws = estimate(problem, Settings(), TimeBudget()).draws
    exact = stats.multivariate_normal(design.sum(axis=1), 4 * design @ design.T + 0.01 * np.eye(12))
    assert log_evidence(problem, draws, rng) == pytest.approx(exact.logpdf(values), abs=0.05)
