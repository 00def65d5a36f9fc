"""Each move must leave a known, curved distribution in six dimensions unchanged."""

import emcee
import numpy as np
import pytest
from scipy import stats

from fitting.inference.sampling.mixture import mixture_of, weigh
from fitting.inference.sampling.moves import CrankNicolsonMove, IndependentMove
from fitting.inference.sampling.transport import convert, fit_transport

DIMENSIONS, WALKERS, STEPS = 6, 8000, 40
SIGNIFICANCE = 1e-4  # of each of the seven tests on a move


def bend(normal):
    points = normal.copy()
    points[:, 1::2] += 0.5 * (normal[:, ::2] ** 2 - 1)
    return points


def unbend(points):
    normal = points.copy()
    normal[:, 1::2] -= 0.5 * (points[:, ::2] ** 2 - 1)
    return normal


def log_density(points):
    return -0.5 * np.sum(unbend(points) ** 2, axis=1)


def rough_mixture(rng):
    factors = np.eye(DIMENSIONS) + 0.2 * rng.standard_normal((3, DIMENSIONS, DIMENSIONS))
    scales = factors @ factors.transpose(0, 2, 1) * np.array([0.6, 1, 2])[:, None, None]
    return mixture_of(np.array([0.5, 0.3, 0.2]), rng.normal(0, 0.5, (3, DIMENSIONS)), scales)


def smallest_p_value(move, rng, straightened=False):
    """Start every walker at an exact draw. A valid move keeps them exact, and independent."""
    start = bend(rng.standard_normal((WALKERS, DIMENSIONS)))
    transport = fit_transport(bend(rng.standard_normal((512, DIMENSIONS))), 512)

    def change(points, back):
        return convert(transport, points, back) if straightened else (points, 0)

    def target(points):
        bent, jacobian = change(points, True)
        return log_density(bent) + jacobian

    sampler = emcee.EnsembleSampler(WALKERS, DIMENSIONS, target, moves=move, vectorize=True)
    sampler.random_state = np.random.RandomState(0).get_state()
    end = change(sampler.run_mcmc(change(start, False)[0], STEPS, store=False).coords, True)[0]
    assert np.mean(~np.isclose(end, start)) > 0.8
    normal = unbend(end)
    radius = stats.kstest(np.sum(normal**2, axis=1), stats.chi2(DIMENSIONS).cdf)
    return min(radius.pvalue, *(stats.kstest(column, "norm").pvalue for column in normal.T))


@pytest.mark.parametrize("straightened", [False, True])
@pytest.mark.parametrize("kind", [IndependentMove, CrankNicolsonMove])
def test_a_move_leaves_the_distribution_unchanged(kind, straightened):
    rng = np.random.default_rng(0)
    assert smallest_p_value(kind(rough_mixture(rng), rng), rng, straightened) > SIGNIFICANCE


@pytest.mark.parametrize("kind", [IndependentMove, CrankNicolsonMove])
def test_the_check_catches_a_slightly_wrong_hastings_factor(kind):
    rng = np.random.default_rng(0)
    right = kind(rough_mixture(rng), rng)

    def wrong(points, random):
        proposals, factors = right.get_proposal(points, random)
        return proposals, 0.85 * factors

    assert smallest_p_value(emcee.moves.MHMove(wrong), rng) < SIGNIFICANCE


def test_the_mixtures_density_matches_scipy():
    rng = np.random.default_rng(0)
    mixture, points = rough_mixture(rng), 5 * rng.standard_normal((50, DIMENSIONS))
    parts = [
        weight * stats.multivariate_t(mean, scale, mixture.freedom).pdf(points)
        for weight, mean, scale in zip(mixture.weights, mixture.means, mixture.scales, strict=True)
    ]
    density, shares, _ = weigh(mixture, points)
    assert np.ptp(density - np.log(sum(parts))) < 1e-10
    assert shares == pytest.approx(parts / sum(parts))


@pytest.mark.parametrize("dimensions", [1, 6, 20])
def test_the_transport_inverts_and_gives_its_own_jacobian(dimensions):
    rng = np.random.default_rng(0)
    transport = fit_transport(np.cumsum(rng.gamma(2, size=(2048, dimensions)), axis=1), 2048)
    straight = 2 * rng.standard_normal((5, dimensions))
    bent, jacobian = convert(transport, straight, True)
    assert convert(transport, bent, False)[0] == pytest.approx(straight, abs=1e-8)
    steps = 1e-7 * np.eye(dimensions)
    slopes = [
        (convert(transport, z + steps, True)[0] - x) / 1e-7
        for z, x in zip(straight, bent, strict=True)
    ]
    assert np.ptp(np.linalg.slogdet(slopes)[1] - jacobian) < 1e-4
