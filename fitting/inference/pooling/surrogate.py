"""A normal approximation to each site's likelihood, and so to its posterior given the population.

It only shapes proposals, so a poor one costs speed and never accuracy. In its standard scores the
sites hardly depend on the population, whether they have much data or little. That removes the
funnel where a spread is small (Tan 2021, JRSS B 83, 30-57).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fitting.inference.pooling.hierarchy import Hierarchy

MAX_CURVED = 5  # shared parameters; beyond it, a site follows them along straight lines
MAX_CROSSED = 20  # terms; beyond it, their products with each other are left out
LEAST_PRECISION = 0.7  # given the population, as a share of that of the draws themselves


class Conditional(NamedTuple):
    """For each site and walker, a normal for all but the shared columns."""

    mean: np.ndarray
    root: np.ndarray  # the lower Cholesky factor of the precision

    def scores(self, values: np.ndarray) -> np.ndarray:
        return np.einsum("swij,swi->swj", self.root, values - self.mean)

    def values(self, scores: np.ndarray) -> np.ndarray:
        return self.mean + _solved(self.root, scores, transposed=True)

    @property
    def log_volume(self) -> np.ndarray:
        return -np.log(np.diagonal(self.root, axis1=2, axis2=3)).sum(axis=2)


class Surrogate(NamedTuple):
    """The log likelihood is about `linear' x - x' curvature x / 2 + x' coupling terms`, where the
    terms are of the shared values: so a site can follow a curved ridge as those move."""

    hierarchy: Hierarchy
    terms: Callable[[np.ndarray], np.ndarray]
    linear: np.ndarray
    curvature: np.ndarray
    coupling: np.ndarray

    def given(self, population: np.ndarray) -> Conditional:
        precision, pull = _from_population(self.hierarchy, population)
        terms = self.terms(population[:, : len(self.hierarchy.shared)])
        diagonal = precision[..., None] * np.eye(pull.shape[2])
        root = np.linalg.cholesky(self.curvature[:, None] + diagonal)
        linear = self.linear[:, None] + terms @ self.coupling.mT + precision * pull
        return Conditional(_solved(root, _solved(root, linear), transposed=True), root)


def _from_population(hierarchy: Hierarchy, population: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The precision and the mean that it gives each column: 0 for a site's own."""
    pooled, present = hierarchy.pooled, hierarchy.present[:, None, hierarchy.pooled.start :]
    precision, mean = np.zeros((2, 1, len(population), present.shape[2]))
    log_spreads = population[:, pooled.stop :].clip(-40, 40)
    precision[..., : len(hierarchy.partial)] = np.exp(-2 * log_spreads)
    mean[..., : len(hierarchy.partial)] = population[:, pooled]
    return precision * present, mean


def _solved(root: np.ndarray, b: np.ndarray, transposed: bool = False) -> np.ndarray:
    """By substitution, for many small triangles at once."""
    x, size = b.copy(), b.shape[2]
    for i in range(size - 1, -1, -1) if transposed else range(size):
        x[..., i] /= root[..., i, i]
        if transposed:
            x[..., :i] -= root[..., i, :i] * x[..., i, None]
        else:
            x[..., i + 1 :] -= root[..., i + 1 :, i] * x[..., i, None]
    return x


def fit_surrogate(
    hierarchy: Hierarchy,
    population: np.ndarray,
    values: np.ndarray,
    densities: np.ndarray,
    curved: bool,
) -> Surrogate:
    """From draws along the second axis of `values`, with each site's log `densities` there."""
    count, size = len(hierarchy.shared), len(hierarchy.columns) - len(hierarchy.shared)
    centre, scale = population[:, :count].mean(axis=0), population[:, :count].std(axis=0) + 1e-12

    def terms(shared: np.ndarray) -> np.ndarray:
        scores = (shared - centre) / scale
        return np.hstack([scores, _products(scores)]) if curved and count <= MAX_CURVED else scores

    linear, curvature = np.zeros((len(values), size)), np.tile(np.eye(size), (len(values), 1, 1))
    coupling = np.zeros((len(values), size, terms(centre[None]).shape[1]))
    precisions, pull = _from_population(hierarchy, population)
    for index, (draws, heights) in enumerate(zip(values, densities, strict=True)):
        if not len(own := np.flatnonzero(hierarchy.present[index, count:])):
            continue
        x, known = draws[:, count + own], terms(draws[:, :count])
        precision = precisions[index][:, own]
        # Regressed on what the terms leave of them, thin ridges are as wide as the rest.
        design = np.column_stack([np.ones(len(x)), known])
        path = np.linalg.lstsq(design, x)[0]
        inner, across = _regression(left := x - design @ path, known, heights)
        inner = _no_wider(inner, np.median(precision, axis=0), left)
        curvature[index][np.ix_(own, own)] = inner
        coupling[index, own] = across + inner @ path[1:].T
        # The slope that makes the draws' mean the conditional one.
        slopes = x @ inner - known @ coupling[index, own].T + precision * (x - pull[0][:, own])
        weights = 1 / (1 + precision / np.median(precision + 1e-300, axis=0))
        linear[index, own] = np.average(slopes, axis=0, weights=weights)
    return Surrogate(hierarchy, terms, linear, curvature, coupling)


def _products(x: np.ndarray) -> np.ndarray:
    i, j = np.triu_indices(x.shape[1])
    return x[:, i] * x[:, j]


def _regression(
    x: np.ndarray, terms: np.ndarray, heights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The curvature in `x`, and its coupling to the `terms`, that fit the `heights` best. The
    lowest, in the far tails, are left out."""
    kept = np.isfinite(heights) & (heights >= np.quantile(np.nan_to_num(heights), 0.02))
    scale, size = x.std(axis=0) + 1e-12, x.shape[1]
    x, terms = x[kept] / scale, terms[kept]
    squares = _products(x)
    crossed = (x[:, :, None] * terms[:, None]).reshape(len(x), size * terms.shape[1])
    others = _products(terms) if terms.shape[1] <= MAX_CROSSED else terms[:, :0]
    features = np.column_stack([squares, crossed, x, terms, others, np.ones(len(x))])
    gram = features.T @ features + 1e-9 * (1 + len(x)) * np.eye(features.shape[1])
    found, upper = np.linalg.solve(gram, features.T @ heights[kept]), np.zeros((size, size))
    upper[np.triu_indices(size)] = found[: squares.shape[1]]
    across = found[squares.shape[1] :][: crossed.shape[1]].reshape(size, terms.shape[1])
    return -(upper + upper.T) / np.outer(scale, scale), across / scale[:, None]


def _no_wider(curvature: np.ndarray, precision: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """The curvature, raised where it is negative, or where it would reach beyond the draws."""
    covariance = np.atleast_2d(np.cov(draws.T))
    root = np.linalg.cholesky(covariance + np.diag(1e-9 * np.diag(covariance) + 1e-24))

    def shortfall(matrix: np.ndarray, least: float) -> np.ndarray:
        sizes, axes = np.linalg.eigh(root.T @ matrix @ root)
        axes = np.linalg.solve(root.T, axes)
        return (axes * np.maximum(least - sizes, 0)) @ axes.T

    curvature = curvature + shortfall(curvature, 1e-4)
    return curvature + shortfall(curvature + np.diag(precision), LEAST_PRECISION)
