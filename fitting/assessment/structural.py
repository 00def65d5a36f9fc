"""Which quantities no amount of the observed series could fix.

The sensitivity equations are solved on dense times, far past the data, at several parameter
vectors. A direction that changes no output at any of them is structural (Stigter and Molenaar
2015, Automatica 58, 118-124). The test is local and numerical: it does not see two separate
solutions, and takes an effect as small as the solver's error for none.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from fitting.design.definition import Design
from fitting.model.algebra import evaluate, gradient, nodes_in
from fitting.model.exhaustion import lowest_values
from fitting.model.functions import COMPARISONS
from fitting.problem.problem import Problem
from fitting.problem.sensitivities import Sensitivities
from fitting.problem.simulator import Simulator, setting_of
from fitting.simulation.observables import OutputRequest
from fitting.study.definition import Series

TOLERANCES = (1e-12, 1e-10)  # the second only for a system too stiff for the first
ROUGHER = 1e4  # is what is trusted, where there are stops or a steady start
MAX_DENSE_STEPS = 30_000  # of one solution on the dense times
NULL = 200  # tolerances: a singular value below this share of the largest is the solver's error
MIN_LOADING = 1e-6
POINTS, MAX_EFFORT = 6, 100_000  # the effort is of all points; with fewer than 2, no test is made
SPANS = (1, 10)  # multiples of the data's span
# Shares of a span: crowded at the start for fast processes, and never in step with a season.
TIMES = np.union1d(np.geomspace(1e-8, 1, 32), np.arange(48) * (np.sqrt(5) - 1) / 2 % 1)


@dataclass(frozen=True)
class NullSpace:
    """At one parameter vector, the directions in which no output changes."""

    values: np.ndarray
    scales: np.ndarray  # the unit of each coordinate
    directions: np.ndarray  # orthonormal: `(directions, parameters)`
    error: float  # of their entries


@dataclass(frozen=True)
class Structure:
    names: tuple[str, ...]
    points: list[NullSpace]  # those of greatest rank; none if the sensitivities could not be solved

    def is_structural(self, tree: sp.Expr) -> bool:
        """Whether `tree`, in the estimated parameters, changes along a blind direction."""
        slopes, votes = gradient(self.names)(tree), []
        for point in self.points:
            values = dict(zip(self.names, point.values, strict=True))
            slope = [evaluate(slopes[k], values) if k in slopes else 0.0 for k in self.names]
            rise = point.scales * slope
            size = np.maximum(np.linalg.norm(rise), MIN_LOADING * abs(evaluate(tree, values)))
            votes.append(np.linalg.norm(point.directions @ rise) > point.error * size)
        return bool(2 * sum(votes) >= len(votes) > 0)


def _scattered(problem: Problem, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Parameter vectors that lie well apart, around some of the `draws`."""
    lower, upper = problem.space.bounds
    centres = rng.choice(draws, POINTS)
    if len(draws) == 1:  # a least-squares estimate may lie on a bound or far along a ridge
        centres[::2] = problem.space.guess
    widths = np.linspace(0.1, 0.7, POINTS)[:, None]
    vectors = centres * np.exp(widths * rng.standard_normal(centres.shape))
    return np.where((lower < vectors) & (vectors < upper), vectors, centres)


def structure_near(problem: Problem, draws: np.ndarray, rng: np.random.Generator) -> Structure:
    """The blind directions near `(draws, parameters)`."""
    vectors = _scattered(problem, draws, rng)[: MAX_EFFORT // (problem.effort * draws.shape[1])]
    if len(vectors) < 2:
        return Structure(problem.names, [])
    scales = np.where(vectors != 0, abs(vectors), 1.0)
    # A parameter that may take either sign has no scale in its own size.
    signed = problem.space.bounds[0] < 0
    scales[:, signed] = scales[:, signed].max(axis=0)

    for tolerance in TOLERANCES:
        trusted = tolerance * (1 if _is_smooth(problem) else ROUGHER)
        outputs, changes = _sensitivities(problem, vectors, scales, tolerance)
        points = zip(outputs, changes, vectors, scales, strict=True)
        found = [blind for point in points if (blind := _blind(*point, trusted))]
        if found:
            break
    fewest = min((len(point.directions) for point in found), default=0)
    return Structure(problem.names, [point for point in found if len(point.directions) == fewest])


def _is_smooth(problem: Problem) -> bool:
    """Whether the sensitivities are as exact as the solver."""
    design = problem.design
    trees = nodes_in(*design.model.equations.values(), *(each.expression for each in design.series))
    return not (
        design.model.events
        or design.study.inputs
        or any(unit.resting is not None for unit in design.units.values())
        or any(series.delay is not None for series in design.series)
        or any(isinstance(node, COMPARISONS) for node in trees)
        or lowest_values(design.model.equations, trees)
    )


def _sensitivities(
    problem: Problem, vectors: np.ndarray, scales: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """The outputs and their changes, each `(vectors, times, outputs, parameters or 1)`."""
    outputs = dict.fromkeys(
        (x, setting_of(s)) for s, _ in problem.parts for x in _outputs(problem.design, s)
    )
    found = []
    for span in SPANS:
        times = span * problem.design.span * TIMES
        requests = [OutputRequest(tree, "point", t, t) for t in times for tree, _ in outputs]
        settings = [setting for _ in times for _, setting in outputs]
        sensitivities = Sensitivities(Simulator(problem.design, requests, settings))
        found.append(sensitivities.at(vectors.T.copy(), scales.T, tolerance, MAX_DENSE_STEPS))
    values, slopes = (np.concatenate(parts, axis=-1) for parts in zip(*found, strict=True))
    shape = len(vectors), len(SPANS) * len(TIMES), len(outputs), -1
    return values.reshape(shape), (slopes * scales[..., None]).mT.reshape(shape)


def _outputs(design: Design, series: Series) -> list[sp.Expr]:
    """All that the likelihood of the series depends on."""
    arguments = (tree for tree in series.arguments if not isinstance(tree, str))
    multiples = (step.parameter for step in design.steps_of(series))
    return [series.expression, *arguments, *map(sp.Symbol, (*series.harmonics, *multiples))]


def _blind(
    outputs: np.ndarray,
    changes: np.ndarray,
    values: np.ndarray,
    scales: np.ndarray,
    tolerance: float,
) -> NullSpace | None:
    """Both arrays are `(times, outputs, parameters or 1)`."""
    solved = np.isfinite(outputs + changes).all(axis=(1, 2))
    if solved.sum() < len(TIMES) / 2:
        return None
    outputs, changes = outputs[solved], changes[solved]
    # Each row in proportion to its own size, since the solver's error is relative too.
    sizes = np.maximum(abs(outputs), abs(changes)).max(axis=2, keepdims=True)
    sizes = np.maximum(sizes, 1e-3 * np.median(sizes, axis=0) + 1e-300)
    sizes = np.maximum(sizes, 1e-3 * np.maximum.accumulate(sizes, axis=0))
    matrix = np.vstack([(changes / sizes).reshape(-1, len(values)), np.zeros((len(values),) * 2)])
    _, singular, directions = np.linalg.svd(matrix, full_matrices=False)
    singular = singular / max(singular[0], 1.0)
    null = singular < NULL * tolerance
    error = 10 * (singular[null].max(initial=0) + 1e-14) / singular[~null].min(initial=1)
    return NullSpace(values, scales, directions[null], float(np.clip(error, MIN_LOADING, 0.03)))
