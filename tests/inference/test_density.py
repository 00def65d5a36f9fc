import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from fitting.distributions.priors import Prior
from fitting.inference.sampling.density import Density
from tests.studies import GROWTH_DATA, GROWTH_STUDY, POOL_MODEL, problem_for, space_of

INF = np.inf
PRIORS = [
    (Prior("lognormal", (3, 0.7), 0, INF), stats.lognorm(0.7, scale=3)),
    (Prior("lognormal", (3, 0.7), 1, 5), stats.lognorm(0.7, scale=3)),
    (Prior("normal", (-1, 2), -INF, INF), stats.norm(-1, 2)),
    (Prior("normal", (-1, 2), 0, INF), stats.norm(-1, 2)),
    (Prior("normal", (-1, 2), -INF, 1), stats.norm(-1, 2)),
    (Prior("normal", (0, 1), 9, INF), stats.truncnorm(9, INF)),
    (Prior("uniform", (-2, 5), -2, 5), stats.uniform(-2, 7)),
    (Prior("loguniform", (1e-3, 10), 1e-3, 10), stats.loguniform(1e-3, 10)),
    (Prior("exponential", (5,), 0, INF), stats.expon(scale=0.2)),
    (Prior("gamma", (3, 2), 0, INF), stats.gamma(3, scale=0.5)),
    (Prior("beta", (2, 0.8), 0, 1), stats.beta(2, 0.8)),
    (Prior("cauchy", (0, 2), 0, INF), stats.cauchy(0, 2)),
    (Prior("laplace", (1, 2), -INF, INF), stats.laplace(1, 2)),
    (Prior("loglaplace", (3, 0.5), 0, INF), stats.loglaplace(2, scale=3)),
]


@pytest.mark.parametrize(("prior", "known"), PRIORS, ids=[str(prior) for prior, _ in PRIORS])
def test_each_prior_with_its_jacobian_integrates_to_the_right_distribution(prior, known):
    space, free = space_of([prior]), np.linspace(-25, 25, 20_001)[:, None]
    log_density, values = space.log_prior(free), space.constrain(free)[:, 0]
    found = cumulative_trapezoid(np.exp(log_density - log_density.max()), initial=0)
    low, high = known.cdf([prior.lower, prior.upper])
    expected = (known.cdf(values) - low) / (high - low)
    assert found / found[-1] == pytest.approx(abs(expected - round(expected[0])), abs=1e-5)
    assert known.cdf(prior.quantile(0.3)) == pytest.approx(low + 0.3 * (high - low))
    assert space.unconstrain(values[9000:11000, None]) == pytest.approx(free[9000:11000], abs=1e-9)


def test_failed_solves_are_impossible_and_counted(tmp_path):
    explosive = POOL_MODEL.replace("inflow - decay * x", "inflow * x^2 + 0 * decay")
    density = Density(problem_for(tmp_path, GROWTH_STUDY, GROWTH_DATA, explosive))
    found = density(np.log([[1e-4, 50], [1, 50], [2, 50]]))
    assert np.isfinite(found[0]) and list(found[1:]) == [-INF, -INF]
    assert (density.evaluations, density.failures) == (3, 2)
