"""A learned change of coordinates that straightens the posterior's ridge.

Each parameter is first mapped to a normal score, piecewise linearly. Then each score loses what
a quadratic in the earlier ones predicts of its mean and spread: a triangular transport map
(Parno and Marzouk 2018, SIAM/ASA J. Uncertainty Quantification 6, 645-682). The map is one to one
whatever its coefficients, so a poor fit costs speed and never accuracy.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from fitting.compiled.cache import inner, kernel
from fitting.compiled.simd import LANES, fill, get, load_from, put, spread, sqrt, where

KNOTS = np.linspace(-2.8, 2.8, 15)  # normal scores; beyond them the map is linear
MAX_CROSSED = 18  # only this many of the first coordinates get products with each other
RIDGE = 10.0  # the weight, in draws, that pulls each coefficient to zero
SOFT_LIMIT = 3.0  # scores level off here before they are multiplied, to tame the tails


class Transport(NamedTuple):
    """Row `i` of each array belongs to the `i`th reference coordinate."""

    order: np.ndarray  # the parameter that it stands for
    quantiles: np.ndarray  # of that parameter, at `KNOTS`
    slopes: np.ndarray  # before the first knot, between the knots, and after the last
    shifts: np.ndarray  # coefficients of the features of the earlier scores
    scales: np.ndarray  # coefficients of 1, and of each earlier soft score and its square


@inner
def _add_features(features: np.ndarray, soft: np.ndarray, count: int, i: int, score: Any) -> int:
    limited = score / sqrt(1.0 + score * score / SOFT_LIMIT**2)
    put(soft, 2 * i + 1, limited)
    put(soft, 2 * i + 2, limited * limited)
    put(features, count, score)
    put(features, count + 1, limited * limited)
    put(features, count + 2, limited * limited * limited)
    crossed = i if i < MAX_CROSSED else 0
    for j in range(crossed):
        put(features, count + 3 + j, limited * get(soft, 2 * j + 1))
    return count + 3 + crossed


@inner
def _shift_and_scale(
    transport: Transport, features: np.ndarray, soft: np.ndarray, count: int, i: int
) -> tuple[Any, Any]:
    shift, log_scale = spread(0.0), spread(0.0)
    for j in range(count):
        shift += transport.shifts[i, j] * get(features, j)
    for j in range(2 * i + 1):
        log_scale += transport.scales[i, j] * get(soft, j)
    root = (log_scale + sqrt(16.0 + log_scale * log_scale)) / 4.0  # near exp(log_scale / 4)
    return shift, root * root * root * root


@kernel
def convert(
    transport: Transport, points: np.ndarray, to_target: bool
) -> tuple[np.ndarray, np.ndarray]:
    """From unconstrained `(batch, parameters)` to the reference, or back if `to_target`.

    The second result is log |d unconstrained / d reference|, up to a constant.
    """
    size, dimensions = points.shape
    result, jacobian = np.empty((size, dimensions)), np.empty(size)
    x, out = np.empty((dimensions, LANES)), np.empty((dimensions + 1, LANES))
    features = np.empty((transport.shifts.shape[1], LANES))
    soft = np.empty((2 * dimensions + 1, LANES))
    fill(features, 1.0)
    fill(soft, 1.0)
    for first in range(0, size, LANES):
        width = min(LANES, size - first)
        load_from(x, points.T, first)
        count, product = 1, spread(1.0)
        for lane in range(width):
            jacobian[first + lane] = 0.0
        for i in range(dimensions):
            shift, scale = _shift_and_scale(transport, features, soft, count, i)
            given = shift + scale * get(x, i) if to_target else get(x, transport.order[i])
            slope = spread(transport.slopes[i, 0])
            knot, quantile = spread(KNOTS[0]), spread(transport.quantiles[i, 0])
            for k in range(len(KNOTS)):
                past = given > (KNOTS[k] if to_target else transport.quantiles[i, k])
                slope = where(past, transport.slopes[i, k + 1], slope)
                knot = where(past, KNOTS[k], knot)
                quantile = where(past, transport.quantiles[i, k], quantile)
            if to_target:
                score = given
                put(out, transport.order[i], quantile + slope * (score - knot))
            else:
                score = knot + (given - quantile) / slope
                put(out, i, (score - shift) / scale)
            count = _add_features(features, soft, count, i, score)
            product *= scale * slope / transport.slopes[i, len(KNOTS) // 2]
            if i % 16 == 15 or i == dimensions - 1:  # before the product can overflow
                put(out, dimensions, product)
                product = spread(1.0)
                for lane in range(width):
                    jacobian[first + lane] += math.log(out[dimensions, lane])
        for lane in range(width):
            for i in range(dimensions):
                result[first + lane, i] = out[i, lane]
    return result, jacobian


@kernel
def _features(scores: np.ndarray, total: int) -> tuple[np.ndarray, np.ndarray]:
    """What the shifts and the scales are linear in, for scores `(parameters, blocks * LANES)`."""
    dimensions, size = scores.shape
    every, every_soft = np.empty((total, size)), np.empty((2 * dimensions + 1, size))
    x, features = np.empty((dimensions, LANES)), np.empty((total, LANES))
    soft = np.empty((len(every_soft), LANES))
    fill(features, 1.0)
    fill(soft, 1.0)
    for first in range(0, size, LANES):
        load_from(x, scores, first)
        count = 1
        for i in range(dimensions):
            count = _add_features(features, soft, count, i, get(x, i))
        for whole, block in ((every, features), (every_soft, soft)):
            for j in range(len(block)):
                for lane in range(LANES):
                    whole[j, first + lane] = block[j, lane]
    return every, every_soft


def fit_transport(points: np.ndarray, distinct: float, leading: int = 0) -> Transport:
    """The map for unconstrained `(draws, parameters)`, worth about `distinct` independent ones.

    The `leading` parameters come first, so that the rest of it is a map given those.
    """
    points = points[: len(points) // LANES * LANES]
    size, dimensions = points.shape
    ranked = np.sort(points.T, axis=1)
    quantiles = ranked[:, (ndtr(KNOTS) * size).astype(int)]
    # Repeated draws must not make a piece flat: add a little of a straight line.
    width = np.maximum(points.std(axis=0), 1e-12 * (1 + abs(quantiles[:, 0])))
    middle = quantiles[:, [len(KNOTS) // 2]]
    line = np.clip(100 / distinct, 0.02, 1)
    quantiles = middle + (1 - line) * (quantiles - middle) + line * np.outer(width, KNOTS)
    between = np.diff(quantiles) / np.diff(KNOTS)
    slopes = np.column_stack([between[:, :3].mean(axis=1), between, between[:, -3:].mean(axis=1)])

    # Where each score's own features begin; the first of them is the score itself.
    starts = np.cumsum([1, *(3 + i * (i < MAX_CROSSED) for i in range(dimensions))])
    shifts, scales = np.zeros((dimensions, starts[-1])), np.zeros((dimensions, 2 * dimensions + 1))
    scores = convert(
        Transport(np.arange(dimensions), quantiles, slopes, shifts, scales), points, False
    )[0]
    order = _loosest_first(scores, leading)
    features, soft = _features(np.ascontiguousarray(scores.T[order]), starts[-1])

    gram, soft_gram = features @ features.T, soft @ soft.T
    ridge = RIDGE * size / distinct
    for i, count in enumerate(starts[:-1]):
        penalty = np.full(count, ridge)
        penalty[starts[:i]] = 1e-9 * size  # a straight ridge may be as thin as it likes
        shifts[i, :count] = np.linalg.solve(
            gram[:count, :count] + np.diag(penalty), gram[:count, count]
        )
    misses = abs(features[starts[:-1]] - shifts @ features)
    typical = misses.mean(axis=1, keepdims=True) + 1e-12
    targets = np.log(misses / typical + 0.25) @ soft.T
    for i in range(dimensions):
        count = 2 * i + 1
        penalised = soft_gram[:count, :count] + ridge * np.eye(count)
        scales[i, :count] = np.linalg.solve(penalised, targets[i, :count])
    return Transport(order, quantiles[order], slopes[order], shifts, scales)


def _loosest_first(scores: np.ndarray, leading: int) -> np.ndarray:
    """An order that ends with the coordinates that the others predict best."""
    covariance = scores.T @ scores / len(scores) + 1e-10 * np.eye(scores.shape[1])
    left, order = list(range(len(covariance))), []
    while left:
        precisions = np.diag(np.linalg.inv(covariance[np.ix_(left, left)]))
        first = leading if len(left) > leading else 0
        order.append(left.pop(first + precisions[first:].argmax()))
    return np.array(order[::-1])
