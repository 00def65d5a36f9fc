"""Find the weighted sums of states that never change, such as a closed population."""

from collections.abc import Sequence

import numpy as np

CONSERVED = 1e-12  # a leak below this share of the flows cannot be told from rounding


def conserved_totals(gain: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """Weights `(totals, states)`, from the flows `(points, states)` at scattered points."""
    states = gain.shape[1]
    defined = np.isfinite(gain + loss).all(axis=1)
    rate, gross = (gain - loss)[defined], (gain + loss)[defined]
    if len(rate) < 2 * states:
        return np.empty((0, states))
    unit = np.where(gross.any(axis=0), np.median(gross, axis=0), 1.0)
    unit = np.where(unit > 0, unit, gross.max(axis=0))
    scaled = rate / unit / np.maximum((gross / unit).max(axis=1, keepdims=True), 1e-300)
    _, singular, directions = np.linalg.svd(scaled, full_matrices=False)
    totals = []
    for row in echelon(directions[singular < CONSERVED * len(rate)], range(states)) / unit:
        weights = row / row[np.flatnonzero(row)[0]]
        tidy = np.array([float(f"{weight:.5g}") for weight in weights])
        totals += [w for w in (tidy, weights) if keeps(w[None], rate, gross).all()][:1]
    return np.reshape(totals, (-1, states))


def keeps(totals: np.ndarray, rate: np.ndarray, gross: np.ndarray) -> np.ndarray:
    """Whether the totals stand still at each point; true where the rates are undefined."""
    return ~(abs(rate @ totals.T) > CONSERVED * gross @ abs(totals.T)).any(axis=1)


def echelon(rows: np.ndarray, order: Sequence[int]) -> np.ndarray:
    """The reduced row echelon form, with pivots taken from the columns in `order`."""
    rows, done = rows.copy(), 0
    for column in order:
        if done == len(rows):
            break
        best = done + int(abs(rows[done:, column]).argmax())
        if abs(rows[best, column]) > 1e-9 * abs(rows[best]).max():
            rows[[done, best]] = rows[[best, done]]
            pivot = rows[done] / rows[done, column]
            rows -= np.outer(rows[:, column], pivot)
            rows[done] = pivot
            done += 1
    return np.where(abs(rows) > 1e-13 * abs(rows).max(axis=1, keepdims=True), rows, 0.0)[:done]
