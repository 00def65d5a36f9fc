"""A mixture of Student-t distributions, fitted to draws and then used to propose new ones."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from fitting.compilation import kernel
from fitting.lanes import LANES, get, load, put, spread, where

BASE_FREEDOM = 8  # degrees of freedom, or one more to make the density's exponent whole
MAX_COMPONENTS = 48
DRAWS_PER_COEFFICIENT = 4  # effective draws that a component needs for each number it holds
EM_STEPS = 8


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
    density = np.empty(size)
    shares, distances = np.empty((count, size)), np.empty((count, size))
    x, offset = np.empty((dimensions, LANES)), np.empty((dimensions, LANES))
    share, distance, sums = np.empty((count, LANES)), np.empty((count, LANES)), np.empty((2, LANES))
    for first in range(0, size, LANES):
        width = min(LANES, size - first)
        load(x, points.T, np.arange(first, first + width))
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
            put(distance, k, squared)
            put(share, k, root)
            largest = where(root > largest, root, largest)
        total, scale = spread(0.0), 1.0 / largest
        for k in range(count):
            base, power, left = get(share, k) * scale, spread(1.0), mixture.exponent
            while left:
                if left & 1:
                    power *= base
                base *= base
                left >>= 1
            put(share, k, power)
            total += power
        put(sums, 0, total)
        put(sums, 1, largest)
        scale = 1.0 / total
        for k in range(count):
            put(share, k, get(share, k) * scale)
            for lane in range(width):
                shares[k, first + lane] = share[k, lane]
                distances[k, first + lane] = distance[k, lane]
        for lane in range(width):
            log_largest = math.log(sums[1, lane])
            density[first + lane] = math.log(sums[0, lane]) + mixture.exponent * log_largest
    return density, shares, distances


def fit_mixture(points: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> Mixture:
    """Weighted expectation-maximisation (Peel and McLachlan 2000) from k-means++ seeds."""
    weights = weights / weights.sum()
    dimensions = points.shape[1]
    effective = 1 / np.sum(weights**2)
    coefficients = (dimensions + 1) * (dimensions + 2) / 2
    count = int(np.clip(effective / coefficients / DRAWS_PER_COEFFICIENT, 1, MAX_COMPONENTS))

    centre, factor = whitening(points, weights)
    white = np.ascontiguousarray(np.linalg.solve(factor, (points - centre).T).T)
    rows, columns = np.tril_indices(dimensions)
    features = np.hstack([np.ones((len(white), 1)), white, white[:, rows] * white[:, columns]])

    shares = _nearest_seed(white, weights, count, rng)
    for step in range(EM_STEPS):
        sums = (shares * weights) @ features
        sums = sums[sums[:, 0] * effective > 1]
        mass, moments = sums[:, 0], sums / sums[:, :1]
        means = moments[:, 1 : 1 + dimensions]
        scales = np.empty((len(mass), dimensions, dimensions))
        scales[:, rows, columns] = scales[:, columns, rows] = moments[:, 1 + dimensions :]
        scales -= means[:, :, None] * means[:, None, :]
        # A component with few draws borrows its shape from the others.
        borrowed = (1 / (1 + mass * effective))[:, None, None]
        pooled = np.tensordot(mass, scales, 1) + 1e-6 * np.eye(dimensions)
        scales = (1 - borrowed) * scales + borrowed * pooled
        if step < EM_STEPS - 1:
            shares = weigh(mixture_of(mass, means, scales), white)[1]
    return mixture_of(mass, centre + means @ factor.T, factor @ scales @ factor.T)


def whitening(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean, and a Cholesky factor of the covariance that exists for any points."""
    centre = weights @ points
    covariance = (points - centre).T * weights @ (points - centre)
    ridge = 1e-10 * np.diag(covariance) + (1e-10 * centre) ** 2 + 1e-100
    return centre, np.linalg.cholesky(covariance + np.diag(ridge))


def _nearest_seed(
    points: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Which of `count` spread-out seeds each point is nearest to, as `(count, points)` shares."""
    lengths = np.sum(points**2, axis=1)
    distances = np.empty((count, len(points)))
    nearest = np.full(len(points), 1e30)
    for k in range(count):
        chances = np.cumsum(weights * (nearest + 1e-9))
        seed = np.searchsorted(chances, rng.random() * chances[-1])
        distances[k] = np.maximum(lengths - 2 * points @ points[seed] + lengths[seed], 0)
        nearest = np.minimum(nearest, distances[k])
    return softmax(-distances, axis=0)


def blend(*parts: tuple[float, Mixture]) -> Mixture:
    """One mixture from several, each with a share of the weight."""
    return mixture_of(
        np.concatenate([share * part.weights for share, part in parts]),
        np.concatenate([part.means for _, part in parts]),
        np.concatenate([part.scales for _, part in parts]),
    )
