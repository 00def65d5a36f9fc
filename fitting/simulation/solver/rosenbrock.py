"""One linearly implicit step of order 4 for stiff systems, with the symbolic Jacobian.

This is RODAS: Hairer and Wanner, Solving Ordinary Differential Equations II, section VI.4.
Time is row 0 of the state, so its column of the Jacobian carries any dependence on `t`.
"""

from typing import Any

import numpy as np

from fitting.compiled.cache import inner
from fitting.compiled.codegen import call
from fitting.compiled.simd import LANES, get, put, spread, where
from fitting.simulation.solver.sparse import Pattern, factorise, substitute

GAMMA = 0.25
_FIFTH = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
# Where each of stages 2 to 6 is evaluated, as a sum of earlier increments.
POSITIONS = np.array(
    [
        [1.544, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
        [*_FIFTH, 0],
        [*_FIFTH, 1],
    ]
)
# What the earlier increments add to the right-hand side of each.
COUPLINGS = np.array(
    [
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
        [
            8.083246795922522,
            -7.981132988064893,
            -31.52159432874371,
            16.31930543123136,
            -6.058818238834054,
        ],
    ]
)


@inner
def step(
    rates: int,
    tangent: int,
    pattern: Pattern,
    y: np.ndarray,
    p: np.ndarray,
    h: Any,
    stages: np.ndarray,
    new: np.ndarray,
    error: np.ndarray,
    matrix: np.ndarray,
) -> None:
    """From `y` and its rates in `stages[0]`, fill `new`, its rates in `stages[6]`, and `error`."""
    rows = len(y)
    _fill(tangent, pattern, y, p, h, matrix)
    # A bad pivot shows in the error estimate; the shorter step after it has a dominant diagonal.
    factorise(pattern, matrix, error)
    for i in range(rows):
        put(stages, (1, i), get(stages, (0, i)))
    substitute(pattern, matrix, stages[1])
    for row in range(5):  # the increments go into stages 1 to 6
        for i in range(rows):
            position, coupling = get(y, i), spread(0.0)
            for stage in range(row + 1):
                position += POSITIONS[row, stage] * get(stages, (stage + 1, i))
                coupling += COUPLINGS[row, stage] * get(stages, (stage + 1, i))
            put(new, i, position)
            put(stages, (row + 2, i), coupling / h)
        call(rates, new, p, error)
        for i in range(rows):
            put(stages, (row + 2, i), get(stages, (row + 2, i)) + get(error, i))
        substitute(pattern, matrix, stages[row + 2])
    for i in range(rows):
        put(error, i, get(stages, (6, i)))
        put(new, i, get(new, i) + get(error, i))
    call(rates, new, p, stages[6])


@inner
def _fill(
    tangent: int, pattern: Pattern, y: np.ndarray, p: np.ndarray, h: Any, matrix: np.ndarray
) -> None:
    """Leave I / (GAMMA h) - Jacobian in `matrix`. One product gives all the columns of a colour."""
    starts, diagonal, columns, colours = pattern
    rows, count = len(y), colours.max() + 1
    x, products = np.empty((2 * rows, LANES)), np.empty((count, rows, LANES))
    for colour in range(count):
        for j in range(rows):
            put(x, j, get(y, j))
            put(x, rows + j, 1.0 if colours[j] == colour else 0.0)
        call(tangent, x, p, products[colour])
    for i in range(rows):
        for entry in range(starts[i], starts[i + 1]):
            slope = get(products, (colours[columns[entry]], i))  # of a root at zero, infinite
            put(matrix, entry, where(abs(slope) < np.inf, 0.0 - slope, 0.0))
        put(matrix, diagonal[i], get(matrix, diagonal[i]) + 1.0 / (GAMMA * h))
