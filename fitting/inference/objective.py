"""All that the optimiser and the sampler know of a problem."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from fitting.inference.parameters import ParameterSpace

ACCURATE = 1e-10  # a tolerance, where speed matters less than digits


class Quadratic(NamedTuple):
    """The log likelihood near each of a batch of points, as Fisher's scoring models it."""

    gradient: np.ndarray  # `(batch, parameters)`
    information: np.ndarray  # `(batch, parameters, parameters)`
    residuals: np.ndarray  # `(batch, observations)`
    jacobian: np.ndarray  # of those, with the noise held: `(batch, parameters, observations)`
    # From the predictions for `(batch * tries, parameters)`, their residuals with the noise held.
    residuals_at: Callable[[Any], np.ndarray]


class Target(Protocol):
    """The part of an `Objective` that a chain needs."""

    @property
    def space(self) -> ParameterSpace: ...

    def log_densities(
        self, unconstrained: np.ndarray, tolerance: float, checking: bool = False
    ) -> np.ndarray:
        """The log prior, the log likelihood and a nonzero if solving failed: `(3, batch)`.

        When `checking` the accuracy, it also looks for what a loose tolerance would not notice.
        """


class Objective(Target, Protocol):
    """`values` is `(batch, parameters)`, and `tolerance` the relative error allowed in solving.

    What `predict` returns is only ever handed back to the other methods.
    """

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

    @property
    def effort(self) -> int:
        """About how much work a prediction is: the states of all its experiments together."""

    @property
    def stretches(self) -> np.ndarray | None:
        """If the data oscillate, how far through its series each observation lies, up to 1."""

    def hasty(self) -> "Objective":
        """The same, but giving up sooner on a solution that takes very many steps."""

    def predict(self, values: np.ndarray, tolerance: float) -> Any: ...

    def tangent(self, point: np.ndarray, tolerance: float) -> Callable[[np.ndarray], Any]:
        """`predict` to first order about one `point`, from exact slopes. It solves nothing more."""

    def quadratic(self, values: np.ndarray, tolerance: float, used: np.ndarray) -> Quadratic:
        """From exact slopes, for the observations that are `used`: `(batch, observations)`."""

    def expected(self, predictions: Any) -> np.ndarray:
        """The fitted values, `(batch, observations)`."""

    def log_likelihood(self, predictions: Any) -> np.ndarray:
        """`(batch, observations)`; -inf where impossible."""

    def residuals(self, predictions: Any) -> np.ndarray:
        """The signed roots of the deviance, `(batch, observations)`; NaN where impossible."""

    def whiten(self, near: Any, fitted: Any) -> np.ndarray:
        """Its Jacobian J, where `near` is `fitted`, gives Fisher's information, J'J."""

    def derived(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Quantities that want a standard error, each `(batch,)`."""

    def why_impossible(self, tolerance: float) -> str:
        """For an error message, if no start has a finite likelihood."""
