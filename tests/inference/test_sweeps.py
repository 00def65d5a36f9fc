"""The pooled sweep, and each of its updates, must leave a known hierarchy unchanged.

Each site has a density for a value of its own, bent about its pooled value and the shared one. That
density integrates to 1, so exact draws of the whole can be made from the top down.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from fitting.distributions.priors import Prior
from fitting.execution.budget import TimeBudget
from fitting.inference.parameters import ParameterSpace
from fitting.inference.pooling.hierarchy import Hierarchy, Site
from fitting.inference.pooling.sampler import Walkers
from fitting.inference.pooling.surrogate import Conditional
from fitting.inference.pooling.sweeps import Position, Sweep
from fitting.inference.sampling.density import Density

WALKERS, SWEEPS, SPREAD, NOISE = 3000, 12, 0.7, 0.5
SIGNIFICANCE = 1e-4  # of each of the eleven tests on a move
NORMAL = Prior("normal", (0.0, 1.0), -np.inf, np.inf)
UPDATES = (
    "_step_sites",
    "_redraw_hard_sites",
    "_redraw_population",
    "_walk_population",
    "_redraw_with_sites_held",
)


def bend(shared, pooled=0.0):
    return pooled + 0.3 * pooled**2 + 0.5 * shared**2


def site(name, *keys):
    def log_densities(values, tolerance, checking):
        scores = (values[:, -1] - bend(*values[:, :-1].T)) / NOISE
        return np.array([0 * scores, -(scores**2) / 2, 0 * scores])

    space = ParameterSpace.of(dict.fromkeys(keys, NORMAL))
    return Site(name, SimpleNamespace(space=space, log_densities=log_densities), keys)


HIERARCHY = Hierarchy(
    [*(site(name, "shared", "pooled", "own") for name in "abc"), site("d", "shared", "own")],
    {"shared": NORMAL},
    {"pooled": (NORMAL, SPREAD)},
)


def exact_draws(count, rng):
    shared, centre, spread = rng.standard_normal((3, count))
    columns = [shared, centre, np.log(SPREAD * abs(spread))]
    for _ in "abc":
        pooled = rng.normal(centre, SPREAD * abs(spread))
        columns += [pooled, rng.normal(bend(shared, pooled), NOISE)]
    return np.column_stack([*columns, rng.normal(bend(shared), NOISE)])


def normal_scores(points):
    """Independent and standard normal, if the points are exact draws."""
    shared, centre, spread = *points.T[:2], np.exp(points[:, 2])
    pooled, own = points.T[3:9:2], points.T[4:9:2]
    top = [shared, centre, stats.norm.ppf(stats.halfnorm.cdf(spread / SPREAD))]
    last = (points[:, 9] - bend(shared)) / NOISE
    return np.vstack([top, (pooled - centre) / spread, (own - bend(shared, pooled)) / NOISE, last])


def smallest_p_value(monkeypatch, updates):
    """Start every walker at an exact draw. A valid move keeps them exact, and independent."""
    for name in {*UPDATES} - {*updates}:
        monkeypatch.setattr(Sweep, name, lambda *_: None)
    rng = np.random.default_rng(0)
    sweep = Sweep(HIERARCHY, Density(HIERARCHY), rng)
    sweep.steps, sweep.sines[:] = 1, [0.5, 2, 2, 0.5]  # so the first and the last count as hard
    population, values = HIERARCHY.split(exact_draws(256, rng))
    sweep.learn(Position(population, values, sweep.evaluated(values)), 64, np.ones(3))
    assert list(sweep.curved) == [0, 3]

    start = exact_draws(WALKERS, rng)
    (end,), (log_density,) = Walkers(sweep, start, TimeBudget()).advance(1, SWEEPS)
    assert np.any(end != start, axis=1).mean() > 0.9
    assert log_density == pytest.approx(sweep.density(end))
    scores = normal_scores(end)
    radius = stats.kstest(np.sum(scores**2, axis=0), stats.chi2(len(scores)).cdf)
    return min(radius.pvalue, *(stats.kstest(each, "norm").pvalue for each in scores))


@pytest.mark.parametrize("updates", [UPDATES, *zip(UPDATES)], ids=["all", *UPDATES])
def test_it_leaves_the_hierarchy_unchanged(monkeypatch, updates):
    assert smallest_p_value(monkeypatch, updates) > SIGNIFICANCE


@pytest.mark.parametrize(
    ("update", "trial", "place"),  # the place of the Hastings factor among the trial's arguments
    [
        (UPDATES[0], "_try_sites", 3),
        (UPDATES[1], "_try_sites", 3),
        (UPDATES[2], "_try_together", 4),
    ],
)
def test_the_check_catches_a_wrong_hastings_factor(monkeypatch, update, trial, place):
    right = getattr(Sweep, trial)
    monkeypatch.setattr(Sweep, trial, lambda *x: right(*x[:place], 0.7 * x[place], *x[place + 1 :]))
    assert smallest_p_value(monkeypatch, [update]) < SIGNIFICANCE


def test_the_check_catches_a_forgotten_jacobian(monkeypatch):
    monkeypatch.setattr(Conditional, "log_volume", property(lambda x: np.zeros(x.mean.shape[:2])))
    assert smallest_p_value(monkeypatch, ["_walk_population"]) < SIGNIFICANCE


def test_the_check_catches_a_forgotten_prior(monkeypatch):
    monkeypatch.setattr(Sweep, "_accepted", lambda _, gain: np.isfinite(gain))
    assert smallest_p_value(monkeypatch, ["_redraw_with_sites_held"]) < SIGNIFICANCE
