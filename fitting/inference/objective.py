"""All that the optimiser and the sampler know of a problem."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from fitting.inference.parameters import ParameterSpace

ACCURATE = 1e-10  # a tolerance, where speed matters less than digits


class Objective(Protocol):
    """`values` is `(batch, parameters)`, and `tolerance` the relative error allowed in solving.

    What `predict` returns is only ever handed back to the other methods.
    """

    @property
    def space(self) -> ParameterSpace: ...

    @property
    def size(self) -> int:
        """The number of observations."""

    @property
    def noise_moves(self) -> bool:
        """Whether the noise changes with the model, so that squares are not the likelihood."""

    @property
    def scale_is_estimated(self) -> bool: ...

    @property
    def corners(self) -> np.ndarray:
        """For each observation, whether its deviance has a corner where its residual is zero."""

    def predict(self, values: np.ndarray, tolerance: float) -> Any: ...

    def log_likelihood(self, predictions: Any) -> np.ndarray:
        """`(batch, observations)`; -inf where impossible."""

    def residuals(self, predictions: Any) -> np.ndarray:
        """The signed roots of the deviance, `(batch, observations)`; NaN where impossible."""

    def log_densities(
        self, unconstrained: np.ndarray, tolerance: float, checking: bool = False
    ) -> np.ndarray:
        """The log prior, the log likelihood and a nonzero if solving failed: `(3, batch)`.

        When `checking` the accuracy, it also looks for what a loose tolerance would not notice.
        """

    def whitened(self, best: np.ndarray, tolerance: float) -> Callable[[np.ndarray], np.ndarray]:
        """A function of `values` whose Jacobian J at `best` gives Fisher's information, J'J."""

    def derived(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Quantities that want a standard error, each `(batch,)`."""

    def why_impossible(self, tolerance: float) -> str:
        """For an error message, if no start has a finite likelihood."""
