"""Tridiagonal systems and moving windows. SciPy has both, but `check` is quicker without it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def pivots_of(diagonal: np.ndarray, beside: np.ndarray) -> np.ndarray:
    """The diagonal D of a positive definite tridiagonal matrix L D L'."""
    pivots = diagonal.tolist()
    for row, square in enumerate((beside**2).tolist(), start=1):
        pivots[row] -= square / pivots[row - 1]
    return np.array(pivots)


def solved(pivots: np.ndarray, beside: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The inverse of each such matrix, times `columns`. `pivots` is `(matrices, rows)`."""
    multipliers = (-beside / pivots[:, :-1])[..., None]
    forward = _accumulated(multipliers, np.repeat(columns[None], len(pivots), axis=0))
    return _accumulated(multipliers[:, ::-1], (forward / pivots[..., None])[:, ::-1])[:, ::-1]


def _accumulated(multipliers: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """x[i] = terms[i] + multipliers[i - 1] * x[i - 1] along the second axis, by doubling."""
    terms, reach = terms.astype(float), 1
    while reach < terms.shape[1]:
        terms[:, reach:] += multipliers * terms[:, :-reach]
        multipliers, reach = multipliers[:, reach:] * multipliers[:, :-reach], 2 * reach
    return terms


def windows(values: np.ndarray, repeat_ends: bool) -> np.ndarray:
    """Each value with two on either side. Past the ends they are mirrored."""
    padded = np.pad(values, 2, "symmetric") if repeat_ends else np.pad(values, 2, "reflect")
    return sliding_window_view(padded, 5)
