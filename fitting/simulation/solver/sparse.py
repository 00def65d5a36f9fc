"""LU factors of a matrix whose zeros are known beforehand, for `LANES` matrices at once.

A compartment touches few others, so most of a Jacobian is zero. Lanes cannot pivot apart, so
none does, and the entries that elimination fills in are known beforehand too.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from fitting.compiled.cache import inner
from fitting.compiled.simd import get, put


class Pattern(NamedTuple):
    """The entries that may differ from zero, row after row. A matrix is `(entries, LANES)`."""

    starts: np.ndarray  # the first entry of each row, then the number of entries
    diagonal: np.ndarray  # each row's entry on the diagonal
    columns: np.ndarray  # of each entry
    colours: np.ndarray  # of each column; two of one colour have no row in common


def pattern_of(rows: Sequence[Collection[int]]) -> Pattern:
    """From the columns that each row uses. The diagonal and the fill-in are added."""
    size = len(rows)
    filled = np.eye(size, dtype=bool)
    for i, used in enumerate(rows):
        filled[i, list(used)] = True
    for k in range(size):
        filled[k + 1 :, k:] |= filled[k + 1 :, k, None] & filled[k, k:]
    colours = np.zeros(size, np.int64)
    for j in range(size):
        taken = colours[:j][filled[filled[:, j], :j].any(axis=0)]
        colours[j] = np.setdiff1d(np.arange(j + 1), taken)[0]
    row, column = np.nonzero(filled)
    starts = np.searchsorted(row, np.arange(size + 1))
    parts = (starts, np.flatnonzero(row == column), column, colours)
    return Pattern(*(np.ascontiguousarray(part, dtype=np.int64) for part in parts))


@inner
def factorise(pattern: Pattern, matrix: np.ndarray, row: np.ndarray) -> None:
    """Replace `matrix` by its factors, the diagonal inverted. `row` is scratch for one row."""
    starts, diagonal, columns, _ = pattern
    for i in range(len(diagonal)):
        for entry in range(starts[i], starts[i + 1]):
            put(row, columns[entry], get(matrix, entry))
        for entry in range(starts[i], diagonal[i]):
            k = columns[entry]
            factor = get(row, k) * get(matrix, diagonal[k])
            put(matrix, entry, factor)
            for above in range(diagonal[k] + 1, starts[k + 1]):
                put(row, columns[above], get(row, columns[above]) - factor * get(matrix, above))
        put(matrix, diagonal[i], 1.0 / get(row, i))
        for entry in range(diagonal[i] + 1, starts[i + 1]):
            put(matrix, entry, get(row, columns[entry]))


@inner
def substitute(pattern: Pattern, factors: np.ndarray, b: np.ndarray) -> None:
    """Replace `b` by the solution of `matrix @ x = b`."""
    starts, diagonal, columns, _ = pattern
    for i in range(len(b)):
        value = get(b, i)
        for entry in range(starts[i], diagonal[i]):
            value -= get(factors, entry) * get(b, columns[entry])
        put(b, i, value)
    for i in range(len(b) - 1, -1, -1):
        value = get(b, i)
        for entry in range(diagonal[i] + 1, starts[i + 1]):
            value -= get(factors, entry) * get(b, columns[entry])
        put(b, i, value * get(factors, diagonal[i]))
