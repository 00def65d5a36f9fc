"""The trend and the model's evidence, against dense Gaussian algebra and quadrature."""

import itertools

import numpy as np
import pytest
from scipy import integrate, special, stats

from fitting.execution.budget import TimeBudget
from fitting.execution.settings import Settings
from fitting.forecast import breaks, filtering
from fitting.forecast.filtering import History, filter_series
from fitting.forecast.scale import Observation, Scale
from fitting.forecast.trend import LEVEL_SD, SWING_TIME, Constants
from fitting.inference.estimation import estimate
from fitting.inference.sampling.evidence import log_evidence
from tests.studies import problem_for

NOISE, SWING, WALK, SLOPE, FADING = 0.05, 0.08, 0.04, 0.03, 6.0
CONSTANTS = Constants(*np.array([[NOISE, SWING, WALK, SLOPE, FADING, 0, 0, 0, 0]]).T)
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


@pytest.fixture
def faultless(monkeypatch):
    """A record with no faults, which leaves a model that dense algebra can solve."""
    monkeypatch.setattr(filtering, "faults", lambda scale, seen, *_: [[] for _ in seen])


def history_of(logs, times, steps=()):
    observations = [Observation(value, value, 1.0) for value in np.exp(logs)]
    return History(Scale(), observations, np.column_stack([times, times]), steps=steps)


@pytest.mark.parametrize("steps", [(), (2.0,), (0.7, 7.1, 20.0)])
def test_the_filter_gives_the_exact_evidence_and_forecast_on_uneven_times(faultless, steps):
    rng = np.random.default_rng(len(steps))
    every = covariance(TIMES) + sum(np.outer(step < TIMES, step < TIMES) for step in steps)
    past, across = every[:8, :8], every[8:, :8]
    logs = rng.multivariate_normal(np.full(8, 3.0), past)
    filtered = filter_series(CONSTANTS, history_of(logs, TIMES[:8], steps))

    exact = stats.multivariate_normal(np.full(8, logs.mean()), past).logpdf(logs) - logs.sum()
    assert filtered.log_evidence[0] == pytest.approx(exact, abs=1e-6)
    _, trend, noise = filtered.paths(np.zeros(1), np.column_stack([TIMES, TIMES])[8:], 40_000, rng)
    gain = np.linalg.solve(past, across.T).T
    mean = logs.mean() + gain @ (logs - logs.mean())
    assert (trend + noise).mean(axis=1) == pytest.approx(mean, abs=0.02)
    assert np.cov(trend + noise) == pytest.approx(every[8:, 8:] - gain @ across.T, rel=0.06)


@pytest.mark.parametrize(
    "shifts",
    [[0, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], [0, 0, 0, 0, 0, 1]],
    ids=["steady", "a stray value", "a jump", "either"],
)
def test_with_breaks_it_is_close_to_the_sum_over_every_history_of_them(faultless, shifts):
    rng, rate, strays, size, times = np.random.default_rng(1), 0.06, 0.04, 0.6, np.arange(7.0)
    logs = rng.multivariate_normal(np.full(6, 3.0), covariance(times[:6])) + shifts
    chance, terms, means = -np.expm1(-rate), [], []
    for kinds in map(np.array, itertools.product("ujs", repeat=6)):
        if kinds[0] != "j":
            every = covariance(times) + size**2 * np.diag([*(kinds == "s"), 0])
            for time in times[:6][kinds == "j"]:
                every += size**2 * rate / chance * np.outer(times >= time, times >= time)
            jumps = np.where(times[:6] > 0, chance, 0)
            prior = np.select([kinds == "j", kinds == "s"], [jumps, strays], 1 - jumps - strays)
            normal = stats.multivariate_normal(np.full(6, logs.mean()), every[:6, :6])
            terms.append(np.log(prior).sum() + normal.logpdf(logs) - logs.sum())
            means.append(every[6, :6] @ np.linalg.solve(every[:6, :6], logs - logs.mean()))

    constants = CONSTANTS._replace(jumps=np.r_[rate], strays=np.r_[strays], size=np.r_[size])
    filtered = filter_series(constants, history_of(logs, times[:6]))
    assert filtered.log_evidence[0] == pytest.approx(special.logsumexp(terms), abs=0.03)
    trend = filtered.paths(np.zeros(1), np.array([[6.0, 6.0]]), 40_000, rng).trend
    assert trend.mean() == pytest.approx(logs.mean() + special.softmax(terms) @ means, abs=0.015)


def test_later_jumps_add_up_and_stray_values_pass():
    later = breaks.Breaks(*np.outer([0.05, 0.1, 0.5], np.ones(100_000)))
    jumps, strays = later.later(np.array([1.0, 19.0]), np.random.default_rng(1))
    assert np.cov(jumps) == pytest.approx(0.05 * 0.25 * np.array([[1, 1], [1, 20]]), rel=0.08)
    assert np.cov(strays) == pytest.approx(0.1 * 0.25 * np.eye(2), abs=0.001)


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
        (
            Scale(counts=True),
            Observation(200, 200, 70.0),
            lambda x: stats.poisson.pmf(200, 70 * np.exp(x)),
        ),
        (Scale(counts=True), Observation(-np.inf, 1e12, 2.0), lambda x: 1),
        (
            Scale(counts=True),
            Observation(5, 19, 2.0),
            lambda x: np.diff(stats.poisson.cdf([4, 19], 2 * np.exp(x)))[0],
        ),
        (
            Scale("logit", counts=True),
            Observation(-np.inf, 14, 20.0),
            lambda x: stats.binom.cdf(14, 20, stats.logistic.cdf(x)),
        ),
        (Scale(), Observation(1.0, 2.0, 1.0), lambda x: 0 < x < np.log(2)),
    ],
    ids=[
        "a zero",
        "a count",
        "a hidden count",
        "a whole sample",
        "a large count",
        "a vast cell",
        "a wide cell",
        "a wide cell of a sample",
        "a hidden value",
    ],
)
def test_one_observation_updates_the_trend_as_quadrature_does(scale, seen, probability):
    def moment(power):
        def weighed(x):
            return x**power * probability(x) * stats.norm.pdf(x, 1, 0.5)

        return integrate.quad(weighed, -4, 6, points=[0, np.log(2), 1])[0]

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
