"""The optimiser and the sampler work on any objective, with no study and no model."""

import numpy as np
import pytest

from fitting.distributions.priors import Prior
from fitting.execution.budget import TimeBudget
from fitting.execution.settings import Settings
from fitting.inference.estimation import estimate
from fitting.inference.objective import Quadratic
from tests.studies import space_of

DESIGN, Y = np.random.default_rng(0).normal(size=(20, 5)), np.random.default_rng(1).normal(size=20)


class Regression:
    space = space_of([Prior("normal", (0, 1), -np.inf, np.inf)] * 5)
    size, noise_moves, scale_is_estimated, effort, stretches = 20, False, False, 1, None
    corners = np.zeros(20, dtype=bool)

    def predict(self, values, tolerance):
        return values @ DESIGN.T

    def residuals(self, predictions):
        return Y - predictions

    def log_likelihood(self, predictions):
        return -(self.residuals(predictions) ** 2) / 2

    def log_densities(self, values, tolerance, checking=False):
        likelihood = self.log_likelihood(self.predict(values, tolerance)).sum(axis=1)
        return np.array([self.space.log_prior(values), likelihood, np.zeros(len(values))])

    def parts_pooled(self):
        return None

    def hasty(self):
        return self

    def tangent(self, point, tolerance):
        return lambda values: self.predict(values, tolerance)

    def quadratic(self, values, tolerance, used):
        count, residuals = len(values), self.residuals(self.predict(values, tolerance))
        jacobian = np.tile(-DESIGN.T, (count, 1, 1))
        return Quadratic(
            residuals @ DESIGN,
            jacobian @ jacobian.mT,
            residuals,
            jacobian,
            lambda tried: self.residuals(tried).reshape(count, -1, 20),
        )

    def expected(self, predictions):
        return predictions

    def whiten(self, near, fitted):
        return near

    def derived(self, values):
        return {}


def test_a_plain_regression_gets_its_exact_estimates_and_posterior():
    found, gram = estimate(Regression(), Settings(), TimeBudget()), DESIGN.T @ DESIGN
    assert found.best.values == pytest.approx(np.linalg.solve(gram, DESIGN.T @ Y), abs=1e-6)
    assert found.best.standard_errors**2 == pytest.approx(np.diag(np.linalg.inv(gram)), rel=1e-5)
    covariance, draws = np.linalg.inv(gram + np.eye(5)), found.draws.reshape(-1, 5)
    assert draws.mean(axis=0) == pytest.approx(covariance @ DESIGN.T @ Y, abs=0.01)
    assert np.cov(draws.T) == pytest.approx(covariance, abs=0.003)
