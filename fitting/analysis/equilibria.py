"""Search for every non-negative equilibrium, face by face of the non-negative orthant."""

from dataclasses import dataclass
from itertools import combinations, product
from typing import Literal

import numpy as np

from fitting.analysis.roots import can_stay_empty, find_roots, imbalance_slopes
from fitting.analysis.stability import spectrum
from fitting.analysis.steady_state import settle
from fitting.analysis.system import System
from fitting.model.functions import maximum, minimum
from fitting.simulation.solver import ACCURATE

ALL_FACES_UP_TO = 12  # states; for more, faces are sampled
MAX_FACES, MAX_LISTED = 256, 200
STARTS = 4000  # in all, for a model of up to 10 states
SPREADS = (0.5, 1.5, 4.0, 10.0)  # of the logarithms of the starts
WELL_POSED = 1e-6  # the least singular value of the slopes, at a simple root
SAME = 1e-3  # two roots that are not simple are one within this relative distance
PLAUSIBLE = np.log(1e5)  # how far a continuum may be from the initial values; see `_classify`

Stability = Literal["stable", "unstable", "neutral", "undecided"]


@dataclass(frozen=True)
class Equilibrium:
    """A point at which every gain equals its loss."""

    state: np.ndarray
    eigenvalues: np.ndarray  # rising by real part; NaN where the equations have no derivative
    stability: Stability
    continuum: bool  # one of a line or surface of equilibria
    approach: Literal["reached", "circled", ""]  # from the model's initial state


@dataclass(frozen=True)
class Search:
    """What was found, and how hard it was looked for."""

    equilibria: tuple[Equilibrium, ...]
    starts: int
    exhaustive: bool  # every face was searched, and every root that was found is listed


@dataclass(frozen=True)
class _Root:
    state: np.ndarray
    doubt: np.ndarray  # the change of the logarithms that rounding could hide
    isolated: bool

    def matches(self, state: np.ndarray) -> bool:
        if ((self.state > 0) != (state > 0)).any():
            return False
        tolerance = max(1e-8, 10 * abs(self.doubt).max())
        return not self.isolated or np.allclose(state, self.state, min(tolerance, SAME), 0)


def find_equilibria(system: System) -> Search:
    """For a system with one set of values. Conserved totals keep their initial values."""
    random = np.random.default_rng(0)
    destination = settle(system, ACCURATE)
    faces, exhaustive = _faces(system, random)
    states = len(system.model.states)
    each = max(8, STARTS * 100 // max(100, states**2) // len(faces))
    empty = np.repeat(faces, each, axis=0)
    spread = random.choice(SPREADS, (len(empty), 2, 1))
    logs = spread[:, 0] * random.normal(size=empty.shape) / 2
    logs += spread[:, 1] * random.normal(size=(len(empty), 1))
    starts = np.where(empty, 0.0, system.sizes * np.exp(logs))

    roots = _classify(system, destination.state, [], trusted=destination.reached[0])
    roots = _classify(system, _solve(system, starts), roots)
    between = _starts_between(roots, random)
    roots = _classify(system, _solve(system, between), roots)

    exhaustive &= len(roots) < MAX_LISTED
    found = []
    for root in sorted(roots, key=lambda root: ((root.state > 0).sum(), *root.state)):
        at_end = np.array_equal(root.state, destination.state[0])
        approach: Literal["reached", "circled"] = "reached" if destination.reached[0] else "circled"
        found.append(_judge(system, root, roots, approach if at_end else ""))
    return Search(tuple(found), len(starts) + len(between), exhaustive)


def _solve(system: System, starts: np.ndarray) -> np.ndarray:
    return find_roots(system.repeated(len(starts)), starts) if len(starts) else starts


def _faces(system: System, random: np.random.Generator) -> tuple[np.ndarray, bool]:
    """The sets of states that can be 0 together, `(faces, states)`, and whether that is all."""
    states = len(system.model.states)
    could = can_stay_empty(system.repeated(states + 1), ~np.eye(states + 1, states, dtype=bool))
    if states <= ALL_FACES_UP_TO:
        patterns = np.array(list(product((False, True), repeat=states)))
    else:
        sampled = random.random((2000, states)) < random.random((2000, 1)) ** 0.3
        patterns = np.vstack([np.zeros(states, dtype=bool), could, sampled])
    faces = np.unique(can_stay_empty(system.repeated(len(patterns)), patterns), axis=0)
    exhaustive = len(faces) <= MAX_FACES and (states <= ALL_FACES_UP_TO or len(faces) <= 2)
    # If there are too many, keep the interior and those with the fewest states present.
    order = np.argsort(np.where(faces.any(axis=1), (~faces).sum(axis=1), -1), kind="stable")
    return faces[order[:MAX_FACES]], exhaustive


def _starts_between(roots: list[_Root], random: np.random.Generator) -> np.ndarray:
    """Starts beside each root and between two, where a root with a narrow basin would be."""
    points = [root.state for root in roots[:20]]
    starts = [a**w * b ** (1 - w) for a, b in combinations(points, 2) for w in (0.1, 0.5, 0.9)]
    for point, size in product(points, np.geomspace(1e-4, 1, 24)):
        starts.append(point * np.exp(random.normal(0, size, len(point))))
    return np.array(starts)


def _classify(
    system: System, points: np.ndarray, known: list[_Root], trusted: bool = False
) -> list[_Root]:
    """`known`, and those of `points` that are new equilibria.

    A root that is not simple is a multiple root, a point of a continuum, or no root at all: so
    far out that the term which would unbalance it is lost in rounding. Newton's method returns to
    the first from either side. The second is told from the third by being of a plausible size.
    """
    if not len(points) or not len(points := points[np.isfinite(points).all(axis=1)]):
        return known
    _, first = np.unique(np.round(np.log(points), 9), axis=0, return_index=True)
    points = points[first]
    slopes = np.nan_to_num(imbalance_slopes(system.repeated(len(points)), points), nan=0.0)
    pinned = (points == 0)[:, :, None] * np.eye(points.shape[1])
    slopes = np.concatenate([slopes.clip(-1e12, 1e12), pinned], axis=1)
    _, singular, directions = np.linalg.svd(slopes, full_matrices=False)
    least, direction = singular[:, -1], directions[:, -1]
    isolated = least > WELL_POSED
    weak = points[~isolated]
    returns = [
        _solve(system, weak * np.exp(shift * direction[~isolated])) for shift in (-0.05, 0.05)
    ]
    isolated[~isolated] = np.isclose(returns, weak, SAME, 0).all(axis=(0, 2))
    doubt = direction * np.minimum(1e-13 / least, SAME)[:, None]
    distance = np.where(points > 0, abs(np.log(points / system.sizes)), 0).max(axis=1)

    roots, genuine = list(known), ~_underflows(system, points)
    for i in np.argsort(distance):
        plausible = isolated[i] or (genuine[i] and (trusted or distance[i] < PLAUSIBLE))
        root = _Root(points[i], doubt[i], bool(isolated[i]))
        rivals = (other for other in roots if other.isolated or not root.isolated)
        if plausible and len(roots) < MAX_LISTED and not any(r.matches(root.state) for r in rivals):
            roots.append(root)
    return roots


def _underflows(system: System, points: np.ndarray) -> np.ndarray:
    """Where a flow is 0 only because it is too small for a float, as exp(-x) is at 800."""
    batch = system.repeated(len(points))
    here, low, high = (np.sum(batch.flows(points * factor), axis=0) for factor in (1, 1e-6, 1e6))
    # With min or max, a flow can really be 0 over a range.
    smooth = [not rate.has(minimum, maximum) for rate in system.model.equations.values()]
    return ((here == 0) & (np.fmax(low, high) > 0) & smooth).any(axis=1)


def _judge(
    system: System, root: _Root, roots: list[_Root], approach: Literal["reached", "circled", ""]
) -> Equilibrium:
    """A verdict stands only if it holds wherever rounding may have put the root."""
    shifts = np.array([[0], [-1], [1]]) * root.doubt * root.isolated
    near = spectrum(system.repeated(3), root.state * np.exp(shifts))
    continuum = not root.isolated or (
        near.flat[0] and any(not o.isolated and (o.state[root.state > 0] > 0).all() for o in roots)
    )
    stability: Stability = "neutral" if continuum and near.flat[0] else "undecided"
    if near.unstable.all():
        stability = "unstable"
    elif near.stable.all() and not continuum:
        stability = "stable"
    return Equilibrium(root.state, near.eigenvalues[0], stability, bool(continuum), approach)
