"""Which quantities no amount of the observed series could fix.

The sensitivity equations are solved on dense times, far past the data, at several parameter
vectors. A direction that changes no output at any of them is structural (Stigter and Molenaar
2015, Automatica 58, 118-124). The test is local and numerical: it does not see two separate
solutions, and takes an effect as small as the solver's error for none. Across switches and events
those equations do not hold, and finite differences stand in for them.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from fitting.model.algebra import differential, evaluate, nodes_in
from fitting.model.exhaustion import lowest_values
from fitting.model.functions import COMPARISONS
from fitting.problem.problem import Problem
from fitting.problem.simulator import Simulator
from fitting.simulation.observables import OutputRequest
from fitting.simulation.solver import Solver
from fitting.study.definition import Series

TOLERANCES = (1e-12, 1e-10)  # the second only for a system too stiff for the first
DIFFERENCE, DIFFERENCED = 1e-5, (1e-8, 1e-6)  # relative: the step, and what is then trusted
MAX_STEPS = 30_000
NULL = 200  # tolerances: a singular value below this share of the largest is the solver's error
NOT_ZERO = 1e-150  # stands for an empty state, where the slope of x^n in n would be 0 log 0
MIN_LOADING = 1e-6
POINTS = 6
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
        slope, votes = differential(_changes(self.names))(tree), []
        for point in self.points:
            values = dict(zip(self.names, point.values, strict=True))
            values |= {
                f"change {n}": row for n, row in zip(self.names, np.diag(point.scales), strict=True)
            }
            gradient = np.broadcast_to(evaluate(slope, values), len(self.names))
            size = np.maximum(np.linalg.norm(gradient), MIN_LOADING * abs(evaluate(tree, values)))
            votes.append(np.linalg.norm(point.directions @ gradient) > point.error * size)
        return bool(2 * sum(votes) >= len(votes) > 0)


def _changes(names: tuple[str, ...]) -> dict[str, sp.Expr]:
    """Not `d x`, which the solver keeps for its own Jacobian of a stiff system."""
    return {name: sp.Symbol(f"change {name}") for name in names}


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
    vectors = _scattered(problem, draws, rng)
    scales = np.where(vectors != 0, abs(vectors), 1.0)
    # A parameter that may take either sign has no scale in its own size.
    signed = problem.space.bounds[0] < 0
    scales[:, signed] = scales[:, signed].max(axis=0)

    tolerances, slopes = (
        (TOLERANCES, _sensitivities) if _is_smooth(problem) else (DIFFERENCED, _differences)
    )
    for tolerance in tolerances:
        found = [
            blind
            for i, point in enumerate(slopes(problem, vectors, scales, tolerance))
            if (blind := _blind(point[0], point[1], vectors[i], scales[i], tolerance))
        ]
        if found:
            break
    fewest = min((len(point.directions) for point in found), default=0)
    return Structure(problem.names, [point for point in found if len(point.directions) == fewest])


def _is_smooth(problem: Problem) -> bool:
    """Whether the sensitivity equations hold, and the model is solved just once."""
    study = problem.study
    trees = nodes_in(*study.model.equations.values(), *(each.expression for each in study.series))
    return not (
        study.model.events
        or study.inputs
        or study.conditions
        or study.steady is not None
        or any(series.delay is not None for series in study.series)
        or any(isinstance(node, COMPARISONS) for node in trees)
        or lowest_values(study.model.equations, trees)
    )


def _sensitivities(
    problem: Problem, vectors: np.ndarray, scales: np.ndarray, tolerance: float
) -> np.ndarray:
    """The outputs and their changes: `(vectors, 2, times, outputs, parameters)`."""
    size = len(problem.names)
    values = problem.quantities(np.repeat(vectors, size, axis=0))
    steps = np.concatenate([np.diag(scale) for scale in scales])
    values |= {f"change {name}": step for name, step in zip(problem.names, steps.T, strict=True)}
    along = differential(_changes(problem.names))
    values |= {
        f"change {k}": evaluate(along(v), values) for k, v in problem.study.parameters.items()
    }
    for name in problem.study.model.initial_names:
        values[name] = np.where(values[name] == 0, NOT_ZERO, values[name])
    solver = _sensitivity_solver(problem)
    solutions = [
        solver.solve(values, span * problem.span * TIMES, tolerance, MAX_STEPS).values
        for span in SPANS
    ]
    table = np.array(solutions).reshape(len(SPANS) * len(TIMES), 2, -1, len(vectors), size)
    return table.transpose(3, 1, 0, 2, 4)


def _differences(
    problem: Problem, vectors: np.ndarray, scales: np.ndarray, tolerance: float
) -> np.ndarray:
    """As `_sensitivities`, by central differences whose error is about the `tolerance`."""
    outputs = dict.fromkeys(
        (x, (s.condition, s.delay)) for s, _ in problem.parts for x in _outputs(s)
    )
    steps = DIFFERENCE * scales[:, :, None] * np.eye(vectors.shape[1])
    batch = (vectors[:, None] + np.array([steps, -steps])).reshape(-1, vectors.shape[1]).T
    tables = []
    for span in SPANS:
        times = span * problem.span * TIMES
        requests = [OutputRequest(tree, "point", t, t) for t in times for tree, _ in outputs]
        simulator = Simulator(problem, requests, [setting for _ in times for _, setting in outputs])
        tables.append(simulator.run(batch, tolerance * DIFFERENCE * 10, MAX_STEPS)[0])
    above, below = np.reshape(tables, (-1, len(outputs), 2, *vectors.shape)).transpose(
        2, 3, 0, 1, 4
    )
    return np.stack([above + below, (above - below) / DIFFERENCE], axis=1) / 2


def _outputs(series: Series) -> list[sp.Expr]:
    """All that the likelihood of the series depends on."""
    arguments = (tree for tree in series.arguments if not isinstance(tree, str))
    return [series.expression, *arguments, *map(sp.Symbol, series.harmonics)]


def _sensitivity_solver(problem: Problem) -> Solver:
    """Outputs: all that the likelihood depends on, then the change in each along one direction."""
    model = problem.study.model
    along = differential(_changes((*model.states, *problem.study.parameters)))
    outputs = list(dict.fromkeys(tree for series, _ in problem.parts for tree in _outputs(series)))
    tangents = {f"change {state}": along(rate) for state, rate in model.equations.items()}
    return Solver(model.equations | tangents, (*outputs, *map(along, outputs)))


def _blind(
    outputs: np.ndarray,
    changes: np.ndarray,
    values: np.ndarray,
    scales: np.ndarray,
    tolerance: float,
) -> NullSpace | None:
    """Both arrays are `(times, outputs, parameters)`."""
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
