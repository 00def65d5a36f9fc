"""Least squares where some observations cost |z| and not z², as in least absolute deviations.

Their deviance residuals are infinitely steep at zero, so a curve that meets an observation sticks
to it. The corner is rounded off instead, over a width that narrows from one fit to the next.
"""

from dataclasses import dataclass

import numpy as np

# In log likelihood. A fit falls short of the optimum by about the width for each parameter.
SEARCH_WIDTHS = (1.0, 0.1, 1e-2, 1e-3, 1e-4)
POLISH_WIDTHS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-7, 1e-9)


@dataclass(frozen=True)
class Rounding:
    rows: np.ndarray  # of the residuals that have a corner
    width: float

    def straightened(self, residuals: np.ndarray) -> np.ndarray:
        """With z, the signed half of the deviance, in `rows`: it is smooth through zero."""
        found, roots = residuals.copy(), residuals[:, self.rows]
        with np.errstate(over="ignore"):
            found[:, self.rows] = roots * abs(roots) / 2
        return found

    def loss(self, squares: np.ndarray) -> np.ndarray:
        """The deviance and its first two derivatives in the `squares` of straightened residuals,
        as scipy's `least_squares` takes them."""
        found = np.stack([squares, np.ones_like(squares), np.zeros_like(squares)])
        size = np.sqrt(squares[self.rows] + self.width**2)
        found[:, self.rows] = 2 * (size - self.width), 1 / size, -0.5 / size**3
        return found
