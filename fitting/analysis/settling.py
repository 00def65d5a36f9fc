"""Follow each trajectory of a batch to the equilibrium that it tends to, or circles.

Newton's method alone may land in another basin, and cannot give the final size of an epidemic.
So the equations are solved over ever longer spans, and Newton's method only adds the last digits.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from fitting.analysis.roots import BALANCED, can_stay_empty, find_roots, imbalance
from fitting.analysis.stability import fastest_rate, spectrum
from fitting.analysis.system import System
from fitting.model.solver import Solver
from fitting.model.solver.stepping import SOLVED

ROUNDS, GROWTH = 24, 6.0  # each span is this much longer than the last
STEPS_A_ROUND = 4000
FAILED_ROUNDS = 3
SAMPLES = np.linspace(0, 1, 25) ** 1.1  # uneven, so that no cycle hides between them
NEAR, AT_REST = 1e-3, 1e-6  # relative distances: to an attracting equilibrium, to a neutral one
VANISHED, TRACE = 1e-9, 1e-12  # shares of a state's peak
RUNAWAY = 1e30
SPAN = sp.Symbol("the span")  # no name in a model has a space


@dataclass(frozen=True)
class Destination:
    """`state` is `(batch, states)`, NaN where no non-negative equilibrium was found."""

    state: np.ndarray
    reached: np.ndarray  # false where the trajectory still circles it
    stable: np.ndarray
    neutral: np.ndarray  # reached, and nothing grows, but not every disturbance dies away


def settle(system: System, tolerance: float = 1e-7) -> Destination:
    """Where each member of the batch goes from its own initial state."""
    rates = {state: SPAN * rate for state, rate in system.model.equations.items()}
    still = {
        state: rate.xreplace({sp.Symbol("t"): sp.Symbol("t 0")}) for state, rate in rates.items()
    }
    solver = Solver(still, tuple(map(sp.Symbol, rates)))
    chunks = np.split(np.arange(len(system)), range(system.chunk, len(system), system.chunk))
    with np.errstate(all="ignore"):
        parts = [_settle(system.take(chunk), solver, tolerance) for chunk in chunks]
    return Destination(*map(np.concatenate, zip(*parts, strict=True)))


def _settle(system: System, solver: Solver, tolerance: float) -> tuple[np.ndarray, ...]:
    x = system.initial
    absent = can_stay_empty(system, x == 0, strictly=True)
    resting = (abs(imbalance(system, x)).max(axis=1) <= BALANCED) & (x >= 0).all(axis=1)
    state = np.where(resting[:, None], x, np.nan)
    eigenvalues = spectrum(system, state)
    rate = fastest_rate(*system.slopes(system.sizes))
    span = 30 / np.where(rate > 0, rate, 1.0)
    path = np.repeat(x[None], len(SAMPLES), axis=0)  # the last span that could be solved
    peak, earlier_peak, failures = abs(x), abs(x), np.zeros(len(x))

    for _ in range(ROUNDS):
        bounded = (peak < RUNAWAY * system.sizes).all(axis=1)
        going = np.flatnonzero(np.isnan(state[:, 0]) & (failures < FAILED_ROUNDS) & bounded)
        if not len(going):
            break
        # Between two epidemics the infected can fall below what the solver resolves, even below
        # 0. The exact solution keeps a trace, from which they return.
        start = np.where(
            abs(path[-1]) < VANISHED * peak, np.maximum(abs(path[-1]), TRACE * peak), path[-1]
        )
        values = system.starting_at(start).take(going).values
        solution = solver.solve(
            {**values, SPAN.name: span[going], "t 0": 0.0}, SAMPLES, tolerance, STEPS_A_ROUND
        )
        solved = solution.status == SOLVED
        span[going] *= np.where(solved, GROWTH, 1 / GROWTH)
        failures[going[~solved]] += 1
        going = going[solved]
        path[:, going] = np.where(absent[going], 0.0, solution.values.transpose(0, 2, 1)[:, solved])
        earlier_peak[going] = peak[going]
        peak[going] = np.maximum(peak[going], abs(path[:, going]).max(axis=0))

        for vanishing in (False, True):
            going = going[np.isnan(state[going, 0])]
            found, roots, at_root = _arrivals(
                system.take(going), path[:, going], peak[going], absent[going], vanishing
            )
            state[going[found]], eigenvalues.eigenvalues[going[found]] = roots, at_root

    reached = np.isfinite(state[:, 0])
    for vanishing in (True, False):
        going = np.flatnonzero(np.isnan(state[:, 0]) & (peak <= 2 * earlier_peak).all(axis=1))
        found, roots, at_root = _circled(system.take(going), path[:, going], peak[going], vanishing)
        state[going[found]], eigenvalues.eigenvalues[going[found]] = roots, at_root
    neutral = reached & eigenvalues.flat & ~eigenvalues.unstable
    return state, reached, eigenvalues.stable, neutral


def _root_near(system: System, point: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """The root from `point`, with those states at 0 that are marked `empty` and can be."""
    sizes = system.sizes
    start = np.where(point > 0, point, TRACE * sizes)
    return find_roots(system, np.where(can_stay_empty(system, empty), 0.0, start))


def _arrivals(
    system: System, path: np.ndarray, peak: np.ndarray, absent: np.ndarray, vanishing: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which trajectories have arrived, at which equilibrium, and its eigenvalues."""
    late, end = path[-len(path) // 4 :], path[-1]
    small = abs(late).max(axis=0) <= VANISHED * peak
    calm = (np.ptp(late, axis=0) <= NEAR * abs(end)) | small
    worth_trying = (small & ~absent).any(axis=1) if vanishing else True
    index = np.flatnonzero(calm.all(axis=1) & worth_trying)
    if not len(index):
        return index, end[index], end[index]
    roots = _root_near(system.take(index), end[index], (small if vanishing else absent)[index])
    gap = abs(late[:, index] - roots).max(axis=0)
    distance = np.where(small[index] & (roots == 0), 0.0, gap / roots).max(axis=1)
    near = distance <= NEAR
    index, roots, distance = index[near], roots[near], distance[near]
    if not len(index):
        return index, roots, roots
    full = present = spectrum(system.take(index), roots)
    if absent[index].any() and not full.stable.all():
        present = spectrum(system.take(index), roots, ignored=absent[index])
    arrived = full.stable | (~present.unstable & (distance <= AT_REST))
    return index[arrived], roots[arrived], full.eigenvalues[arrived]


def _circled(
    system: System, path: np.ndarray, peak: np.ndarray, vanishing: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which trajectories swing about an equilibrium, which one, and its eigenvalues."""
    if not len(peak):
        return np.empty(0, dtype=int), peak, peak
    small = abs(path).max(axis=0) <= (VANISHED * peak if vanishing else 0)
    roots = _root_near(system, np.maximum(path.mean(axis=0), VANISHED * peak), small)
    eigenvalues = spectrum(system, roots).eigenvalues
    inside = ((path.min(axis=0) <= 1.01 * roots) | small) & (roots <= 1.01 * peak)
    turning = (eigenvalues.imag != 0).any(axis=1)
    index = np.flatnonzero(inside.all(axis=1) & turning)
    return index, roots[index], eigenvalues[index]
