"""One linearly implicit step of order 4 for stiff systems, with the symbolic Jacobian.

This is RODAS: Hairer and Wanner, Solving Ordinary Differential Equations II, section VI.4.
Time is row 0 of the state, so its column of the Jacobian carries any dependence on `t`.
"""

from typing import Any

import numpy as np

from fitting.compilation import inner
from fitting.lanes import LANES, any_lane, get, put, spread, where
from fitting.model.codegen import call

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
    _factorise(tangent, y, p, h, matrix)
    for i in range(rows):
        put(stages, (1, i), get(stages, (0, i)))
    _back_substitute(matrix, stages[1])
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
        _back_substitute(matrix, stages[row + 2])
    for i in range(rows):
        put(error, i, get(stages, (6, i)))
        put(new, i, get(new, i) + get(error, i))
    call(rates, new, p, stages[6])


@inner
def _factorise(tangent: int, y: np.ndarray, p: np.ndarray, h: Any, matrix: np.ndarray) -> None:
    """Leave the LU factors of I / (GAMMA h) - Jacobian in `matrix`, its diagonal inverted.

    Lanes cannot pivot apart. A bad pivot shows in the error estimate, and the shorter step that
    follows makes the diagonal dominant.
    """
    rows = len(y)
    x, column = np.zeros((2 * rows, LANES)), np.empty((rows, LANES))
    for i in range(rows):
        put(x, i, get(y, i))
    for j in range(rows):
        put(x, rows + j, 1.0)
        call(tangent, x, p, column)
        put(x, rows + j, 0.0)
        for i in range(rows):
            slope = get(column, i)  # of a square root at zero, infinite
            put(matrix, (i, j), where(abs(slope) < np.inf, 0.0 - slope, 0.0))
        put(matrix, (j, j), get(matrix, (j, j)) + 1.0 / (GAMMA * h))
    for k in range(rows):
        put(matrix, (k, k), 1.0 / get(matrix, (k, k)))
        for i in range(k + 1, rows):
            factor = get(matrix, (i, k)) * get(matrix, (k, k))
            put(matrix, (i, k), factor)
            if any_lane(abs(factor) > 0.0):
                for j in range(k + 1, rows):
                    put(matrix, (i, j), get(matrix, (i, j)) - factor * get(matrix, (k, j)))


@inner
def _back_substitute(matrix: np.ndarray, b: np.ndarray) -> None:
    rows = len(b)
    for i in range(rows):
        value = get(b, i)
        for j in range(i):
            value -= get(matrix, (i, j)) * get(b, j)
        put(b, i, value)
    for i in range(rows - 1, -1, -1):
        value = get(b, i)
        for j in range(i + 1, rows):
            value -= get(matrix, (i, j)) * get(b, j)
        put(b, i, value * get(matrix, (i, i)))
