"""Solve with I / step - Jacobian, whose zeros are known beforehand, for `LANES` matrices at once.

A compartment touches few others, so most of a Jacobian is zero. The rows are eliminated in an
order that fills in few entries. Sensitivities have the same matrix as the states, so they share its
factors. Lanes cannot exchange rows apart, so each reports how far its pivots grew, and the solver
shortens a step whose factors are unstable: at a short enough step the diagonal dominates.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fitting.compiled.cache import inner
from fitting.compiled.simd import get, put, spread, where


class Pattern(NamedTuple):
    """The entries that may differ from zero, row after row. A matrix is `(entries, LANES)`."""

    starts: np.ndarray  # the first entry of each row, then the number of entries
    diagonal: np.ndarray  # each row's entry on the diagonal
    columns: np.ndarray  # of each entry
    sources: np.ndarray  # of each entry: its place among the slopes, of which the first is zero
    places: np.ndarray  # `(copies, rows)`: the row of the state that each stands for
    # What each copy takes from time and the copies before it: the row, the column and the slope.
    couplings: np.ndarray
    coupling_starts: np.ndarray
    slope_count: int


def pattern_of(
    entries: Mapping[tuple[int, int], int], places: np.ndarray, slope_count: int
) -> Pattern:
    """From the slope at each `(row, column)` of the state. Those of later copies that repeat the
    first's are left out."""
    size, first = places.shape[1], {row: i for i, row in enumerate(places[0].tolist())}
    sources = np.zeros((size, size), np.int64)
    couplings: list[list[tuple[int, int, int]]] = [[], []]
    for (i, j), slope in entries.items():
        if i in first and j in first:
            sources[first[i], first[j]] = slope
        else:
            couplings[i not in first].append((i, j, slope))
    order, filled = _eliminate((sources > 0) | np.eye(size, dtype=bool))
    row, column = np.nonzero(filled[np.ix_(order, order)])
    parts = (
        np.searchsorted(row, np.arange(size + 1)),
        np.flatnonzero(row == column),
        column,
        sources[order[row], order[column]],
        places[:, order],
        np.reshape(couplings[0] + couplings[1], (-1, 3)),
        np.cumsum([0, *map(len, couplings)]),
    )
    arrays: list[Any] = [np.ascontiguousarray(part, dtype=np.int64) for part in parts]
    return Pattern._make([*arrays, slope_count])


def _eliminate(filled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An order by Markowitz's rule, and the entries with those that it fills in."""
    left, order = np.arange(len(filled)), []
    while len(left):
        rest = filled[np.ix_(left, left)]
        k = int(np.argmin((rest.sum(axis=0) - 1) * (rest.sum(axis=1) - 1)))
        filled[np.ix_(left[rest[:, k]], left[rest[k]])] = True
        order.append(left[k])
        left = np.delete(left, k)
    return np.array(order), filled


@inner
def factorise(
    pattern: Pattern, slopes: np.ndarray, shift: Any, factors: np.ndarray, row: np.ndarray
) -> Any:
    """The LU factors of `shift` I - Jacobian, their diagonal inverted. `row` is scratch.

    Returns the most that elimination made a pivot grow, which no choice of units changes.
    """
    starts, diagonal, columns = pattern.starts, pattern.diagonal, pattern.columns
    growth = spread(0.0)
    for i in range(len(diagonal)):
        for entry in range(starts[i], starts[i + 1]):
            put(row, columns[entry], 0.0 - get(slopes, pattern.sources[entry]))
        size = shift + abs(get(row, i))
        put(row, i, get(row, i) + shift)
        for entry in range(starts[i], diagonal[i]):
            k = columns[entry]
            factor = get(row, k) * get(factors, diagonal[k])
            put(factors, entry, factor)
            for above in range(diagonal[k] + 1, starts[k + 1]):
                put(row, columns[above], get(row, columns[above]) - factor * get(factors, above))
        growth = where(abs(get(row, i)) > growth * size, abs(get(row, i)) / size, growth)
        put(factors, diagonal[i], 1.0 / get(row, i))
        for entry in range(diagonal[i] + 1, starts[i + 1]):
            put(factors, entry, get(row, columns[entry]))
    return growth


@inner
def substitute(
    pattern: Pattern, slopes: np.ndarray, shift: Any, factors: np.ndarray, b: np.ndarray
) -> None:
    """Replace `b` by the solution of `(shift I - Jacobian) x = b`. Its first row is time."""
    starts, diagonal, columns = pattern.starts, pattern.diagonal, pattern.columns
    places, couplings = pattern.places, pattern.couplings
    put(b, 0, get(b, 0) / shift)
    for copy in range(len(places)):
        for k in range(pattern.coupling_starts[copy], pattern.coupling_starts[copy + 1]):
            taken = get(slopes, couplings[k, 2]) * get(b, couplings[k, 1])
            put(b, couplings[k, 0], get(b, couplings[k, 0]) + taken)
        for i in range(len(diagonal)):
            value = get(b, places[copy, i])
            for entry in range(starts[i], diagonal[i]):
                value -= get(factors, entry) * get(b, places[copy, columns[entry]])
            put(b, places[copy, i], value)
        for i in range(len(diagonal) - 1, -1, -1):
            value = get(b, places[copy, i])
            for entry in range(diagonal[i] + 1, starts[i + 1]):
                value -= get(factors, entry) * get(b, places[copy, columns[entry]])
            put(b, places[copy, i], value * get(factors, diagonal[i]))
