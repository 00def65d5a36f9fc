"""Follow each trajectory of a batch to the equilibrium that it tends to, or circles.

Newton's method alone may land in another basin, and cannot give the final size of an epidemic.
So the equations are solved over ever longer spans, and Newton's method only adds the last digits.
"""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from fitting.analysis.roots import BALANCED, can_stay_empty, find_roots, imbalance
from fitting.analysis.stability import Spectrum, fastest_rate, spectrum
from fitting.analysis.system import System
from fitting.model.expressions import TIME
from fitting.simulation.solver import Solver
from fitting.simulation.solver.stepping import SOLVED, TOO_MANY_STEPS

ROUNDS, GROWTH = 24, 6.0  # each span is this much longer than the last
TOLERANCE, STEPS_A_ROUND = 1e-7, 4000
SETBACKS = 3  # failed spans, or rests beside an unstable equilibrium, before giving up
SAMPLES = np.linspace(0, 1, 25) ** 1.1  # uneven, so that no cycle hides between them
NEAR, AT_REST = 1e-3, 1e-6  # relative distances: to an attracting equilibrium, to a neutral one
VANISHED, TRACE = 1e-9, 1e-12  # shares of a state's peak
RUNAWAY = 1e30
SPAN, NOW = sp.Symbol("the span"), sp.Symbol("no time")  # no name in a model has a space


@dataclass(frozen=True)
class Destination:
    """`state` is `(batch, states)`, NaN where no non-negative equilibrium was found."""

    state: np.ndarray
    reached: np.ndarray  # false where the trajectory still circles it
    stable: np.ndarray
    neutral: np.ndarray  # reached, and nothing grows, but not every disturbance dies away


def settle(system: System, tolerance: float = TOLERANCE) -> Destination:
    """Where each member of the batch goes from its own initial state."""
    equations = system.model.equations
    rates = {state: SPAN * rate.xreplace({TIME: NOW}) for state, rate in equations.items()}
    solver = Solver(rates, tuple(map(sp.Symbol, rates)))
    with np.errstate(all="ignore"):
        parts = [_Journey(system.take(c)).follow(solver, tolerance) for c in system.chunks]
    return Destination(*map(np.concatenate, zip(*parts, strict=True)))


class _Journey:
    """A batch of trajectories on their way. `going` holds positions in the batch."""

    def __init__(self, system: System) -> None:
        self.system, x = system, system.initial
        self.absent = can_stay_empty(system, x == 0, strictly=True)
        resting = (abs(imbalance(system, x)).max(axis=1) <= BALANCED) & (x >= 0).all(axis=1)
        self.state = np.where(resting[:, None], x, np.nan)
        self.eigenvalues = spectrum(system, self.state).eigenvalues
        rate = fastest_rate(*system.slopes(system.sizes))
        self.span = 30 / np.where(rate > 0, rate, 1.0)
        self.path = np.repeat(x[None], len(SAMPLES), axis=0)  # over the last span that was solved
        self.low, self.peak, self.earlier_peak = x.copy(), abs(x), abs(x)
        self.setbacks = np.zeros(len(x))

    @property
    def open(self) -> np.ndarray:
        return np.isnan(self.state[:, 0])

    def swings(self, going: np.ndarray) -> np.ndarray:
        """Whether some state went up and down again and again over the last span."""
        path = self.path[:, going]
        reversals = (np.diff(np.sign(np.diff(path, axis=0)), axis=0) != 0).sum(axis=0)
        return ((reversals >= 4) & (np.ptp(path, axis=0) > NEAR * self.peak[going])).any(axis=1)

    def follow(self, solver: Solver, tolerance: float) -> tuple[np.ndarray, ...]:
        for _ in range(ROUNDS):
            bounded = (self.peak < RUNAWAY * self.system.sizes).all(axis=1)
            going = np.flatnonzero(self.open & (self.setbacks < SETBACKS) & bounded)
            if not len(going):
                break
            status = self.advance(going, solver, tolerance)
            self.setbacks[going[status != SOLVED]] += 1
            self.setbacks[going[(status == TOO_MANY_STEPS) & self.swings(going)]] = SETBACKS
            for vanishing in (False, True):
                self.arrive(going[(status == SOLVED) & self.open[going]], vanishing)
        reached = ~self.open
        for vanishing in (True, False):
            if self.open.any():
                self.circle(np.flatnonzero(self.open), vanishing)
        found = Spectrum(self.eigenvalues, len(self.system.totals))
        return self.state, reached, found.stable, reached & ~found.unstable & found.flat

    def advance(self, going: np.ndarray, solver: Solver, tolerance: float) -> np.ndarray:
        """Solve over the next span, and return the solver's status."""
        # Between two epidemics the infected can fall below what the solver resolves, even below
        # 0. The exact solution keeps a trace, from which they return.
        end = self.path[-1]
        start = np.where(abs(end) < VANISHED * self.peak, TRACE * self.peak, end)
        values = self.system.starting_at(start).take(going).values
        values |= {SPAN.name: self.span[going], NOW.name: np.zeros(1)}
        steps = round(STEPS_A_ROUND * (TOLERANCE / tolerance) ** 0.25)
        solution = solver.solve(values, SAMPLES, tolerance, steps)
        solved = solution.status == SOLVED
        self.span[going] *= np.where(solved, GROWTH, 1 / GROWTH)
        going = going[solved]
        path = np.where(self.absent[going], 0.0, solution.values.transpose(0, 2, 1)[:, solved])
        self.path[:, going], self.earlier_peak[going] = path, self.peak[going]
        self.peak[going] = np.maximum(self.peak[going], abs(path).max(axis=0))
        self.low[going] = np.minimum(self.low[going], path.min(axis=0))
        return solution.status

    def arrive(self, going: np.ndarray, vanishing: bool) -> None:
        """Record those that are at an equilibrium, with or without the states that faded."""
        late, absent = self.path[-len(SAMPLES) // 4 :, going], self.absent[going]
        faded = abs(late).max(axis=0) <= VANISHED * self.peak[going]
        calm = ((np.ptp(late, axis=0) <= NEAR * abs(late[-1])) | faded).all(axis=1)
        if vanishing:
            calm &= (faded & ~absent).any(axis=1)
        if not calm.any():
            return
        going, late, faded, absent = going[calm], late[:, calm], faded[calm], absent[calm]
        system = self.system.take(going)
        roots = _root_near(system, late[-1], faded if vanishing else absent)
        gap = abs(late - roots).max(axis=0)
        distance = np.where(faded & (roots == 0), 0.0, gap / roots).max(axis=1)
        roots[~(distance <= NEAR)] = np.nan
        full = present = spectrum(system, roots)
        if absent[full.unstable].any():  # what is not there cannot invade
            present = spectrum(system, roots, ignored=absent)
        self.setbacks[going[present.unstable]] += 1
        arrived = full.stable | (~present.unstable & (distance <= AT_REST))
        self.state[going[arrived]] = roots[arrived]
        self.eigenvalues[going[arrived]] = full.eigenvalues[arrived]

    def circle(self, going: np.ndarray, vanishing: bool) -> None:
        """Record those that swing about an equilibrium within their own range."""
        system, path, peak = self.system.take(going), self.path[:, going], self.peak[going]
        faded = np.median(abs(path), axis=0) <= VANISHED * peak
        empty = abs(path).max(axis=0) <= VANISHED * peak if vanishing else self.absent[going]
        roots = _root_near(system, np.maximum(path.mean(axis=0), VANISHED * peak), empty)
        eigenvalues = spectrum(system, roots).eigenvalues
        saddle = (eigenvalues.real > 0).sum(axis=1) % 2 == 1
        turning = (eigenvalues.imag != 0).any(axis=1) | (self.swings(going) & ~saddle)
        if vanishing:
            turning &= ~((eigenvalues.real > 0) & (eigenvalues.imag == 0)).any(axis=1)
        # The samples can miss a short spike, so the range is taken generously.
        inside = (self.low[going] <= 2 * roots) & (roots <= 2 * peak) | faded
        bounded = np.median(abs(path), axis=0) <= 2 * np.maximum(self.earlier_peak[going], roots)
        found = turning & (inside & bounded).all(axis=1)
        self.state[going[found]], self.eigenvalues[going[found]] = roots[found], eigenvalues[found]


def _root_near(system: System, point: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """The root from `point`, with those states at 0 that are marked `empty` and can be."""
    start = np.where(point > 0, point, TRACE * system.sizes)
    return find_roots(system, np.where(can_stay_empty(system, empty), 0.0, start))
