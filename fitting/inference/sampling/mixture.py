"""A mixture of Student-t distributions, fitted to draws and then used to propose new ones."""

import math
from typing import NamedTuple

import numpy as np

from fitting.compiled.cache import kernel
from fitting.compiled.simd import LANES, get, load_from, put, spread, total, where

BASE_FREEDOM = 8  # degrees of freedom, or one more to make the density's exponent whole
EM_STEPS = 4
MIN_SHARE = 0.02  # a draw with less responsibility is left out of a component's moments
BORROWED = 3.0  # draws' worth of the pooled shape in each component
BOOST, MAX_BOOST = 0.5, 20.0  # a draw weighs (posterior / mixture) ** BOOST, up to the limit


class Mixture(NamedTuple):
    """Build one with `mixture_of`. The first axis of each array is the component."""

    weights: np.ndarray
    means: np.ndarray
    factors: np.ndarray  # lower Cholesky factors of the scale matrices
    inverses: np.ndarray  # of the factors
    heights: np.ndarray  # each component's peak density, to the power 1 / `exponent`
    freedom: int
    exponent: int  # (freedom + dimensions) / 2

    @property
    def scales(self) -> np.ndarray:
        return self.factors @ self.factors.transpose(0, 2, 1)


def mixture_of(weights: np.ndarray, means: np.ndarray, scales: np.ndarray) -> Mixture:
    dimensions = means.shape[1]
    freedom = max(BASE_FREEDOM, dimensions)
    freedom += (freedom + dimensions) % 2
    exponent = (freedom + dimensions) // 2
    weights = weights / weights.sum()
    factors = np.linalg.cholesky(scales)
    peaks = np.log(weights) - np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
    return Mixture(
        weights,
        np.array(means, order="C"),
        np.array(factors, order="C"),
        np.array(np.linalg.inv(factors), order="C"),
        np.exp((peaks - peaks.max()) / exponent),
        freedom,
        exponent,
    )


@kernel
def weigh(mixture: Mixture, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At `(batch, dimensions)`: the log density up to a constant, then each component's
    responsibility and squared distance, `(components, batch)`.

    The exponent is whole, so a component costs multiplications and no logarithm.
    """
    size, dimensions = points.shape
    count = len(mixture.weights)
    density, every = np.empty(size), np.empty((2, count, size))
    shares, distances = np.empty((count, LANES)), np.empty((count, LANES))
    x, offset = np.empty((dimensions, LANES)), np.empty((dimensions, LANES))
    sums = np.empty((2, LANES))
    for first in range(0, size, LANES):
        width = min(LANES, size - first)
        load_from(x, points.T, first)
        largest = spread(1e-300)
        for k in range(count):
            squared = spread(0.0)
            for i in range(dimensions):
                put(offset, i, get(x, i) - mixture.means[k, i])
                whitened = spread(0.0)
                for j in range(i + 1):
                    whitened += mixture.inverses[k, i, j] * get(offset, j)
                squared += whitened * whitened
            root = mixture.heights[k] / (mixture.freedom + squared)
            put(distances, k, squared)
            put(shares, k, root)
            largest = where(root > largest, root, largest)
        whole, scale = spread(0.0), 1.0 / largest
        for k in range(count):
            base, power, left = get(shares, k) * scale, spread(1.0), mixture.exponent
            while left:
                if left & 1:
                    power *= base
                base *= base
                left >>= 1
            put(shares, k, power)
            whole += power
        put(sums, 0, whole)
        put(sums, 1, largest)
        scale = 1.0 / whole
        for k in range(count):
            put(shares, k, get(shares, k) * scale)
            for lane in range(width):
                every[0, k, first + lane] = shares[k, lane]
                every[1, k, first + lane] = distances[k, lane]
        for lane in range(width):
            log_largest = math.log(sums[1, lane])
            density[first + lane] = math.log(sums[0, lane]) + mixture.exponent * log_largest
    return density, every[0], every[1]


@kernel
def _moments(
    points: np.ndarray, shares: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each component's weight, sum of squared weights, mean and covariance."""
    count, dimensions = len(shares), points.shape[1]
    mass, squares = np.empty(count), np.empty(count)
    means, covariances = np.empty((count, dimensions)), np.empty((count, dimensions, dimensions))
    block, sums = np.empty((dimensions + 1, LANES)), np.empty((dimensions, dimensions + 1, LANES))
    for k in range(count):
        mass[k] = squares[k] = 1e-100
        for i in range(dimensions):
            put(block, i, 0.0)
            for j in range(dimensions + 1):
                put(sums, (i, j), 0.0)
        point = 0
        while point < len(points):
            put(block, dimensions, 0.0)
            lane = 0
            while lane < LANES and point < len(points):
                if shares[k, point] > MIN_SHARE:
                    block[dimensions, lane] = weight = shares[k, point] * weights[point]
                    mass[k] += weight
                    squares[k] += weight * weight
                    for i in range(dimensions):
                        block[i, lane] = points[point, i]
                    lane += 1
                point += 1
            for i in range(dimensions):
                weighted = get(block, dimensions) * get(block, i)
                put(sums, (i, dimensions), get(sums, (i, dimensions)) + weighted)
                for j in range(i + 1):
                    put(sums, (i, j), get(sums, (i, j)) + weighted * get(block, j))
        for i in range(dimensions):
            means[k, i] = total(get(sums, (i, dimensions))) / mass[k]
            for j in range(i + 1):
                value = total(get(sums, (i, j))) / mass[k] - means[k, i] * means[k, j]
                covariances[k, i, j] = covariances[k, j, i] = value
    return mass, squares, means, covariances


def fit_mixture(
    points: np.ndarray,
    log_density: np.ndarray | None,
    shares: np.ndarray,
    count: int,
    distinct: float,
    rng: np.random.Generator,
) -> Mixture:
    """About `count` components, by expectation-maximisation from the responsibilities `shares`.

    A walker lingers wherever the posterior far exceeds the mixture. So those draws weigh more,
    and new components are born among them. The points are worth `distinct` independent ones.
    """
    dimensions = points.shape[1]
    weights = np.ones(len(points))
    for step in range(EM_STEPS):
        mass, squares, means, scales = _moments(points, np.ascontiguousarray(shares), weights)
        effective = mass * mass / squares
        kept = effective >= min(dimensions, effective.max())
        mass, means, scales = mass[kept] / mass[kept].sum(), means[kept], scales[kept]
        # A component with few draws borrows its shape from the others.
        borrowed = BORROWED / (BORROWED + effective[kept, None, None] * distinct / len(points))
        pooled = np.tensordot(mass, scales, 1)
        pooled += np.diag(1e-6 * np.diag(pooled) + 1e-12 * np.mean(points**2, axis=0) + 1e-30)
        scales = (1 - borrowed) * scales + borrowed * pooled
        mixture = mixture_of(mass, means, scales)
        if step == EM_STEPS - 1:
            break
        density, shares, _ = weigh(mixture, points)
        if log_density is not None:
            shortfall = log_density - density
            shortfall -= np.median(shortfall)
            weights = np.exp(np.minimum(BOOST * shortfall, np.log(MAX_BOOST)))
        if step == 0 and count > len(mass):
            born = rng.choice(len(points), count - len(mass), p=weights**2 / np.sum(weights**2))
            parents = shares[:, born].argmax(axis=0)
            young = mixture_of(np.ones(len(born)), points[born], 0.7 * scales[parents])
            shares = weigh(blend((1.0, mixture), (0.5 * len(born) / count, young)), points)[1]
    return mixture


def blend(*parts: tuple[float, Mixture]) -> Mixture:
    """One mixture from several, each with a share of the weight."""
    return mixture_of(
        np.concatenate([share * part.weights for share, part in parts]),
        np.concatenate([part.means for _, part in parts]),
        np.concatenate([part.scales for _, part in parts]),
    )
