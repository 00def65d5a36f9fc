"""A straight line with normal noise and normal priors, for which everything has a closed form."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from fitting.execution.settings import Settings
from fitting.store.files import write_run
from fitting.workflows.pipeline import compute
from tests.studies import problem_for

STUDY = """
model = "model.toml"
[data]
file = "data.csv"
[observe.y]
expression = "x"
noise = "normal"
sigma = {sigma}
[fix]
decay = 0
[estimate]
x_0 = {{ prior = "normal", mean = {0[0]}, sigma = {1[0]} }}
inflow = {{ prior = "normal", mean = {0[1]}, sigma = {1[1]} }}
"""
NOISE_PRIOR = 'noise = { prior = "lognormal", median = 2, sigma = 1.5 }\n'


@dataclass(frozen=True)
class Line:
    """y = x_0 + inflow * t at t = 0, 1, ...; a `sigma` of None is estimated."""

    y: np.ndarray
    sigma: float | None = 2.0
    prior_mean: tuple[float, float] = (40, 0)
    prior_sd: tuple[float, float] = (30, 10)

    @property
    def design(self):
        return np.vander(np.arange(len(self.y)), 2, increasing=True).astype(float)

    @property
    def files(self):
        study = STUDY.format(self.prior_mean, self.prior_sd, sigma=self.sigma or '"noise"')
        data = "time,y\n" + "".join(f"{t},{value}\n" for t, value in enumerate(self.y))
        return study + NOISE_PRIOR * (self.sigma is None), data

    def posterior(self, rows=slice(None)):
        x, precision = self.design[rows], np.diag(1 / np.square(self.prior_sd))
        covariance = np.linalg.inv(precision + x.T @ x / self.sigma**2)
        mean = covariance @ (precision @ self.prior_mean + x.T @ self.y[rows] / self.sigma**2)
        return mean, covariance

    def predictive(self, row, given):
        (mean, covariance), x = self.posterior(given), self.design[row]
        return stats.norm(x @ mean, np.sqrt(x @ covariance @ x + self.sigma**2))

    def exact_loo(self):
        rows = np.arange(len(self.y))
        return np.array([self.predictive(i, rows != i).logpdf(self.y[i]) for i in rows])


@pytest.fixture(scope="session")
def make_line():
    return Line


@pytest.fixture(scope="session")
def line():
    return Line(40 + 3 * np.arange(12) + np.random.default_rng(0).normal(0, 2, 12))


@pytest.fixture(scope="session")
def problem_of(tmp_path_factory):
    return lambda *files: problem_for(tmp_path_factory.mktemp("study"), *files)


@pytest.fixture(scope="session")
def fitted(problem_of):
    """The run of a study's text and its data, in memory."""
    return lambda *files, **settings: compute(problem_of(*files).design, Settings(**settings))


@pytest.fixture(scope="session")
def line_run(line, fitted):
    return fitted(*line.files)


@pytest.fixture
def saved(tmp_path):
    """Save a run, without the time that its report takes."""

    def save(name, run, **summary):
        (tmp_path / name).mkdir()
        write_run(replace(run, summary=run.summary | summary), tmp_path / name)
        return tmp_path / name

    return save
