"""One linearly implicit step of order 4 for stiff systems, with the symbolic Jacobian.

This is RODAS: Hairer and Wanner, Solving Ordinary Differential Equations II, section VI.4.
Time is row 0 of the state, so its column of the Jacobian carries any dependence on `t`.
"""

import numpy as np

from fitting.compilation import kernel
from fitting.model.codegen import LANES, call
from fitting.model.solver.lanes import combine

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


@kernel
def step(
    rates: int,
    tangent: int,
    y: np.ndarray,
    p: np.ndarray,
    h: np.ndarray,
    stages: np.ndarray,
    new: np.ndarray,
    error: np.ndarray,
    matrix: np.ndarray,
) -> None:
    """From `y` and its rates in `stages[0]`, fill `new`, its rates in `stages[6]`, and `error`."""
    rows = len(y)
    _factorise(tangent, y, p, h, matrix)
    increments = stages[1:]
    for stage in range(6):
        if stage > 0:
            combine(new, increments, POSITIONS, stage - 1, stage)
            combine(error, increments, COUPLINGS, stage - 1, stage)
            for i in range(rows):
                for lane in range(LANES):
                    new[i, lane] += y[i, lane]
            call(rates, new, p, increments[stage])
        for i in range(rows):
            for lane in range(LANES):
                if stage > 0:
                    increments[stage, i, lane] += error[i, lane] / h[lane]
                else:
                    increments[0, i, lane] = stages[0, i, lane]
        _back_substitute(matrix, increments[stage])
    for i in range(rows):
        for lane in range(LANES):
            error[i, lane] = increments[5, i, lane]
            new[i, lane] += error[i, lane]
    call(rates, new, p, stages[6])


@kernel
def _factorise(
    tangent: int, y: np.ndarray, p: np.ndarray, h: np.ndarray, matrix: np.ndarray
) -> None:
    """Leave the LU factors of I / (GAMMA h) - Jacobian in `matrix`.

    Lanes cannot pivot apart. A bad pivot shows in the error estimate, and the shorter step that
    follows makes the diagonal dominant.
    """
    rows = len(y)
    x, column = np.zeros((2 * rows, LANES)), np.empty((rows, LANES))
    for i in range(rows):
        for lane in range(LANES):
            x[i, lane] = y[i, lane]
    for j in range(rows):
        x[rows + j] = 1.0
        call(tangent, x, p, column)
        x[rows + j] = 0.0
        for i in range(rows):
            for lane in range(LANES):
                slope = column[i, lane]  # of a square root at zero, infinite
                matrix[i, j, lane] = -slope if abs(slope) < np.inf else 0.0
        for lane in range(LANES):
            matrix[j, j, lane] += 1.0 / (GAMMA * h[lane])
    for k in range(rows):
        for i in range(k + 1, rows):
            coupled = False
            for lane in range(LANES):
                matrix[i, k, lane] /= matrix[k, k, lane]
                coupled |= matrix[i, k, lane] != 0.0
            if coupled:
                for j in range(k + 1, rows):
                    for lane in range(LANES):
                        matrix[i, j, lane] -= matrix[i, k, lane] * matrix[k, j, lane]


@kernel
def _back_substitute(matrix: np.ndarray, b: np.ndarray) -> None:
    rows = len(b)
    for i in range(rows):
        for j in range(i):
            for lane in range(LANES):
                b[i, lane] -= matrix[i, j, lane] * b[j, lane]
    for i in range(rows - 1, -1, -1):
        for j in range(i + 1, rows):
            for lane in range(LANES):
                b[i, lane] -= matrix[i, j, lane] * b[j, lane]
        for lane in range(LANES):
            b[i, lane] /= matrix[i, i, lane]
