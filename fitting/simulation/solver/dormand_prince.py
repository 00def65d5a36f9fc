"""One explicit step of order 5, with an error estimate of order 4.

Dormand and Prince (1980), J. Comput. Appl. Math. 6, 19-26. Time is row 0 of the state, with
rate 1, so the method needs no nodes.
"""

from typing import Any

import numpy as np

from fitting.compiled.cache import inner
from fitting.compiled.codegen import call
from fitting.compiled.simd import get, put, spread
from fitting.simulation.solver.workspace import Workspace

# Six rows of stage weights, the last of which is the solution; then the error estimate.
TABLEAU = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
        [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
    ]
)
STABILITY_LIMIT = 2.5  # the method is unstable beyond h * |eigenvalue| = 3.3
# At a tight tolerance a fast decay limits the step sooner. Where that product is this many times
# what following the decay would need, the decay is over and the system is stiff all the same.
FAST = 40.0


@inner
def step(rates: int, work: Workspace, h: Any) -> None:
    """From `y` and its rates in `stages[0]`, fill `new`, its rates in `stages[6]`, and `error`."""
    y, p, stages, new, error = work.y, work.p, work.stages, work.new, work.error
    for row in range(7):
        for i in range(len(y)):
            slope = spread(0.0)
            for stage in range(row + 1):
                slope += TABLEAU[row, stage] * get(stages, (stage, i))
            if row < 6:
                put(new, i, get(y, i) + h * slope)
            else:
                put(error, i, h * slope)
        if row < 6:
            call(rates, new, p, stages[row + 1])


@inner
def held_back(
    stages: np.ndarray, y: np.ndarray, floors: np.ndarray, states: int, tolerance: float
) -> Any:
    """The lanes where stability, not accuracy, limited the last step: the mark of stiffness.

    The last two stages fall at the same time, so their difference estimates the largest
    eigenvalue (Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.2).
    Each state is weighed as its error is, or a large, slow one would hide a small, fast one.
    """
    rate_change, state_change = spread(0.0), spread(0.0)
    for i in range(1, states + 1):
        apart = spread(0.0)
        for stage in range(6):
            apart += (TABLEAU[5, stage] - TABLEAU[4, stage]) * get(stages, (stage, i))
        weight = 1.0 / (abs(get(y, i)) + get(floors, i))
        rates_apart, apart = weight * (get(stages, (6, i)) - get(stages, (5, i))), weight * apart
        rate_change += rates_apart * rates_apart
        state_change += apart * apart
    limit = FAST * tolerance**0.2
    limit = limit if limit < STABILITY_LIMIT else STABILITY_LIMIT
    return rate_change > limit * limit * state_change
