"""Start the walkers, and learn the mixture that they will propose from."""

import time
from concurrent.futures import Executor

import numpy as np
from scipy.special import softmax

from fitting.errors import InputError
from fitting.inference.density import Density
from fitting.inference.ensembles import Ensembles
from fitting.inference.mixture import Mixture, blend, fit_mixture, mixture_of, weigh, whitening
from fitting.inference.modes import Mode
from fitting.inference.tempering import temper

ENSEMBLES = 4
WALKERS = 64  # in each
ROUNDS = (1, 1, 1, 2, 2, 3)  # steps between the draws of each round
ROUND_DRAWS = 32  # of each walker
MAX_POINTS = 16_384  # that a mixture is fitted to
BOOST = 0.5  # draws are weighted by (posterior / mixture) to this power
MAX_BOOST = 20.0
BROAD_SHARE, MODE_SHARE = 0.04, 0.03  # of the proposals


def starting_points(
    density: Density,
    modes: list[Mode],
    earlier: np.ndarray | None,
    rng: np.random.Generator,
    threads: Executor,
    deadline: float,
) -> list[np.ndarray]:
    """Particles for each ensemble, started apart.

    In a refit, half of the ensembles start from the `earlier` draws. The rest start from the
    prior all the same, so R-hat across ensembles shows whether the old start is forgotten.
    """
    starts = []
    if earlier is not None:
        free = density.coordinates.free(rng.permutation(earlier)[: 2 * ENSEMBLES * WALKERS])
        free = free[np.isfinite(density(free))]
        if len(free) >= ENSEMBLES * WALKERS:
            starts = np.array_split(free, ENSEMBLES // 2)
    streams = rng.spawn(ENSEMBLES - len(starts))
    starts += threads.map(lambda stream: temper(density, stream, deadline), streams)
    return [
        start if len(start) >= WALKERS else np.vstack([start, _near(density, modes, rng)])
        for start in starts
    ]


def _near(density: Density, modes: list[Mode], rng: np.random.Generator) -> np.ndarray:
    """Points around the highest peak, for a prior under which nearly nothing is possible."""
    if not modes:
        raise InputError(
            f"{density.problem.study.origin}: the data are impossible wherever the priors have "
            "weight; check the priors, the guesses and the units of the series"
        )
    points = rng.multivariate_normal(modes[0].point, modes[0].covariance, WALKERS, method="cholesky")
    return np.where(np.isfinite(density(points))[:, None], points, modes[0].point)


def warm_up(
    density: Density,
    starts: list[np.ndarray],
    modes: list[Mode],
    rng: np.random.Generator,
    threads: Executor,
    deadline: float,
) -> tuple[Ensembles, Mixture]:
    """Short rounds of sampling, each with a mixture fitted to the draws of the one before."""
    walkers = [rng.choice(start, WALKERS, replace=False) for start in starts]
    ensembles = Ensembles(density, walkers, rng, threads)
    pooled = np.vstack(starts)
    mixture = _proposal(pooled, np.ones(len(pooled)), modes, rng)
    for thin in ROUNDS:
        if time.monotonic() > deadline:
            break
        ensembles.propose_from(mixture)
        mixture = improved(mixture, *ensembles.advance(ROUND_DRAWS, thin), modes, rng)
    return ensembles, mixture


def improved(
    mixture: Mixture,
    points: np.ndarray,
    log_density: np.ndarray,
    modes: list[Mode],
    rng: np.random.Generator,
) -> Mixture:
    """A mixture for these draws, with more weight where the last one fell short."""
    chosen = rng.permutation(log_density.size)[:MAX_POINTS]
    points, log_density = points.reshape(-1, points.shape[-1])[chosen], log_density.ravel()[chosen]
    shortfall = BOOST * (log_density - weigh(mixture, points)[0])
    shortfall = np.minimum(shortfall - np.median(shortfall), np.log(MAX_BOOST))
    return _proposal(points, np.exp(shortfall), modes, rng)


def _proposal(
    points: np.ndarray, weights: np.ndarray, modes: list[Mode], rng: np.random.Generator
) -> Mixture:
    """The fitted mixture, with a broad component for its gaps and one on each known peak."""
    centre, factor = whitening(points, weights / weights.sum())
    broad = mixture_of(np.ones(1), centre[None], 2 * (factor @ factor.T)[None])
    parts = [(1.0, fit_mixture(points, weights, rng)), (BROAD_SHARE, broad)]
    if modes:
        peaks = mixture_of(
            0.1 + softmax([mode.log_mass for mode in modes]),
            np.array([mode.point for mode in modes]),
            np.array([mode.covariance for mode in modes]),
        )
        parts.append((MODE_SHARE, peaks))
    return blend(*parts)
