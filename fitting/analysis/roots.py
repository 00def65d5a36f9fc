"""Newton's method for equilibria, on log(gain / loss) in the logarithms of the states.

A state that starts at 0 stays there and a positive one stays positive, so each start searches one
face of the non-negative orthant, and no root on a smaller face can draw it away.
"""

import numpy as np

from fitting.analysis.system import System

BALANCED = 1e-12  # gain and loss agree to this share at an equilibrium
ROUNDING = 1e-15
LONGEST_STEP = 4.0  # in the logarithm of a state
DAMPING = 1e-12  # leaves alone a direction in which nothing changes
ITERATIONS = 60


def imbalance(system: System, x: np.ndarray) -> np.ndarray:
    """log(gain / loss) of each state, then the same for each conserved total: `(batch, rows)`."""
    gain, loss = _sides(system, x)
    return np.where((gain == loss) & np.isfinite(gain), 0.0, np.log(gain / loss))


def imbalance_slopes(system: System, x: np.ndarray) -> np.ndarray:
    """Derivatives of `imbalance` by the logarithms of the states: `(batch, rows, states)`."""
    parts = []
    for sign, side, slope in zip((1, -1), _sides(system, x), system.slopes(x), strict=True):
        weights = np.tile(np.maximum(sign * system.totals, 0), (len(x), 1, 1))
        change = np.concatenate([slope, weights], axis=1) * x[:, None, :] / side[:, :, None]
        parts.append(np.where((x[:, None, :] == 0) | (side[:, :, None] == 0), 0.0, change))
    return parts[0] - parts[1]


def _sides(system: System, x: np.ndarray) -> list[np.ndarray]:
    level = system.initial @ system.totals.T
    return [
        np.hstack([flow, x @ np.maximum(sign * system.totals, 0).T + np.maximum(-sign * level, 0)])
        for sign, flow in zip((1, -1), system.flows(x), strict=True)
    ]


def find_roots(system: System, starts: np.ndarray) -> np.ndarray:
    """The equilibrium that each start leads to, `(batch, states)`; NaN where there is none."""
    roots = np.full(starts.shape, np.nan)
    for active in system.chunks:
        x, before = starts[active], np.full(len(active), np.inf)
        for _ in range(ITERATIONS):
            residual = imbalance(system.take(active), x)
            error = abs(residual).max(axis=1)
            better = (error <= BALANCED) & (error < before)
            roots[active[better]] = x[better]
            # Going on while it helps pins down a double root, where progress is slow.
            finished = (error <= ROUNDING) | ((before <= BALANCED) & ~(error < before / 2))
            stuck = (error > BALANCED) & (abs(error - before) < 1e-9 * error)
            going = np.isfinite(error) & ~finished & ~stuck
            active, x, before = active[going], x[going], error[going]
            if not len(active):
                break
            step = _step(imbalance_slopes(system.take(active), x), residual[going])
            moved = x * np.exp(step)
            x = np.where(x == 0, 0.0, np.where((moved > 1e-100) & (moved < 1e100), moved, np.nan))
    return roots


def _step(slopes: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """The damped least-squares step, by QR: normal equations would lose a slow direction."""
    count, rows, states = slopes.shape
    matrix = np.zeros((count, rows + states, states + 1))
    matrix[:, :rows, :-1] = np.where(np.isfinite(slopes), slopes, 0.0)
    matrix[:, :rows, -1] = -residual
    matrix[:, rows:, :-1] = DAMPING * np.eye(states)
    triangle = np.asarray(np.linalg.qr(matrix, mode="r"))
    step = np.zeros((count, states))
    for i in reversed(range(states)):
        known = (triangle[:, i, :-1] * step).sum(axis=1)
        step[:, i] = (triangle[:, i, -1] - known) / triangle[:, i, i]
    return step / np.maximum(1, abs(step).max(axis=1, keepdims=True) / LONGEST_STEP)


def can_stay_empty(system: System, empty: np.ndarray, strictly: bool = False) -> np.ndarray:
    """Those of the states marked `empty`, `(batch, states)`, that can be 0 together.

    A state drops out if it then has a gain and no loss, or the reverse. `strictly`, it drops out
    unless it stays at 0 whatever the other states are.
    """
    point = system.scattered(0.1)
    while True:
        gain, loss = system.flows(np.where(empty, 0.0, point))
        kept = empty & ((gain == loss) | ((gain > 0) & (loss > 0) & (not strictly)))
        if (kept == empty).all():
            return kept
        empty = kept
