"""A study and its observations, compiled into a likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp
from scipy import stats

from fitting.compiled.codegen import compile_source, generate
from fitting.distributions import noise
from fitting.model.algebra import evaluate, names_in
from fitting.problem import kernels
from fitting.simulation.observables import OutputRequest, readings_for, solver_for, times_for
from fitting.simulation.solver import ACCURATE, Solver
from fitting.simulation.solver.stepping import SolverPlan
from fitting.study import season
from fitting.study.definition import Series
from fitting.study.hidden import hide, limits
from fitting.study.inputs import Inputs
from fitting.study.timeline import Timeline

MAX_STEPS = 20_000  # of one solution; parameters that need more count as a failed solve
MAX_CELLS = 2_000_000  # of one call to a kernel, to bound memory


@dataclass(frozen=True)
class Predictions:
    """The expected values and the noise's two arguments, each `(batch, observations)`."""

    mean: np.ndarray
    a: np.ndarray
    b: np.ndarray

    def of(self, rows: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.mean[:, rows], self.a[:, rows], self.b[:, rows]

    def at(self, rows: Any) -> "Predictions":
        return Predictions(*self.of(rows))


def distribution(series: Series, mean: np.ndarray, a: np.ndarray, b: np.ndarray) -> Any:
    """The scipy distribution of an observation of `series`."""
    kind = noise.NOISES[series.noise]
    if kind.values != "real":
        mean = np.clip(mean, 1e-300, 1 if series.noise == "binomial" else 1e15)
    return kind.distribution(stats, mean, a, b)


def requests_for(
    series: Series, table: pd.DataFrame, timeline: Timeline
) -> list[list[OutputRequest]]:
    """For the rows of `table`: the expected values, then each of the noise's two arguments."""
    starts, ends = timeline.model_time(table["start"]), timeline.model_time(table["end"])
    arguments: list[Any] = []
    for argument in (*series.arguments, 1.0, 1.0)[:2]:
        if not isinstance(argument, str):
            arguments.append([argument] * len(table))
        elif series.noise == "lognormal":  # its sigma is relative
            arguments.append(table["se"] / table["value"])
        else:
            arguments.append(table[argument])
    noise_over = "point" if series.over == "point" else "mean"
    return [
        [
            OutputRequest(tree, over, *period)
            for tree, *period in zip(trees, starts, ends, strict=True)
        ]
        for trees, over in zip(
            ([series.expression] * len(table), *arguments),
            (series.over, noise_over, noise_over),
            strict=True,
        )
    ]


@dataclass(frozen=True, eq=False)
class Problem(Inputs):
    """Methods take the estimated parameters as `(batch, parameters)`, in the study's order."""

    @classmethod
    def of(cls, inputs: Inputs) -> "Problem":
        return cls(inputs.study, inputs.observations, inputs.timeline, inputs.table)

    @property
    def names(self) -> tuple[str, ...]:
        return self.study.estimated

    def rows_of(self, series: Series) -> pd.DataFrame:
        return self.table[self.table["series"] == series.name]

    def restricted(self, table: pd.DataFrame) -> "Problem":
        """The same study and start, with these observations alone."""
        return replace(self, table=table.reset_index(drop=True))

    @cached_property
    def bounds(self) -> np.ndarray:
        """The lower, then the upper: `(2, parameters)`."""
        return np.array([[e.lower, e.upper] for e in self.study.estimates]).T

    @cached_property
    def guess(self) -> np.ndarray:
        return np.array([estimate.first_guess for estimate in self.study.estimates])

    @cached_property
    def typical(self) -> np.ndarray:
        """A positive size for each parameter. One guessed at zero is taken for a rate."""
        return np.where(self.guess != 0, abs(self.guess), 1 / self.span)

    @property
    def of_mean(self) -> np.ndarray:
        """Which parameters are among `mean_names`."""
        return np.array([name in self.mean_names for name in self.names])

    @cached_property
    def parts(self) -> list[tuple[Series, np.ndarray]]:
        """Each series that has observations, with their rows."""
        names = self.table["series"].to_numpy()
        found = [(series, np.flatnonzero(names == series.name)) for series in self.study.series]
        return [(series, rows) for series, rows in found if len(rows)]

    @cached_property
    def _requests(self) -> list[OutputRequest]:
        requests = np.empty((3, len(self.table)), dtype=object)
        for series, rows in self.parts:
            for kind, each in enumerate(requests_for(series, self.table.iloc[rows], self.timeline)):
                requests[kind, rows] = np.fromiter(each, dtype=object)
        return list(requests.ravel())

    @cached_property
    def solver(self) -> Solver:
        return solver_for(self.study.model.equations, self._requests)

    @cached_property
    def _times(self) -> np.ndarray:
        return times_for(self._requests)

    @property
    def span(self) -> float:
        """The model's time at the last observation, or 1 if all are at the start."""
        return float(self._times[-1]) or 1.0

    @cached_property
    def likelihood(self) -> kernels.Likelihood:
        needed = [*self.study.model.initial_names, *self.solver.parameters]
        trees, seasons = [self.study.parameters[name] for name in needed], self._seasons
        setup = generate(self.names, (), [*trees, *seasons])
        kinds = np.empty(len(self.table), dtype=np.int64)
        for series, rows in self.parts:
            kinds[rows] = list(noise.NOISES).index(series.noise)
        value, n = np.array(self.table["value"], dtype=float), self.table["n"].to_numpy()
        censored = np.array(self.table["censored"], dtype=bool)
        constant = np.zeros(len(value))
        for i in np.flatnonzero(~censored):
            constant[i] = noise.constant_part(kinds[i], value[i], n[i])
        return kernels.Likelihood(
            setup=compile_source(setup),
            state_count=len(self.study.model.states),
            parameter_count=len(self.solver.parameters),
            readings=readings_for(self.solver, self._times, self._requests),
            noise=kinds,
            value=value,
            censored=censored,
            at_least=np.array(self.table["at_least"], dtype=float),
            constant=constant,
            seasons=np.array(list(seasons.values())).reshape(-1, len(value)).T.copy(),
        )

    @property
    def _seasons(self) -> dict[sp.Expr, np.ndarray]:
        """Each height of each season, with its weight in each observation; 1 is for the rest."""
        weights: dict[sp.Expr, np.ndarray] = {}
        years = self.table[["start", "end"]].to_numpy(float) * self.study.years
        for series, rows in self.parts:
            if series.harmonics:
                mix = np.zeros((len(years), season.KNOTS))
                mix[rows] = season.mixing(years[rows])
                weights |= dict(zip(season.heights(series), mix.T, strict=True))
        if weights:
            weights[sp.S.One] = np.where(sum(weights.values()) > 0, 0.0, 1.0)
        return weights

    @cached_property
    def mean_names(self) -> set[str]:
        """The estimates that the expected values may depend on. The rest are the noise's."""
        model, parameters = self.study.model, self.study.parameters
        used = names_in(*model.equations.values(), *(s.expression for s in self.study.series))
        used = used & parameters.keys() | set(model.initial_names)
        used |= {name for series in self.study.series for name in series.harmonics}
        return names_in(*(parameters[name] for name in used))

    def plan(self, tolerance: float) -> SolverPlan:
        return self.solver.plan(self._times, tolerance, MAX_STEPS)

    def batches(self, values: np.ndarray) -> Iterator[np.ndarray]:
        """`values` in pieces of bounded size, with the batch last as the kernels take it."""
        size = max(64, MAX_CELLS // len(self._requests))
        for first in range(0, max(len(values), 1), size):
            yield np.array(values[first : first + size].T, dtype=float, order="C")

    def predict(self, values: np.ndarray, tolerance: float = ACCURATE) -> Predictions:
        plan = self.plan(tolerance)
        pieces = [
            self.solver.run(kernels.predict, plan, self.likelihood, batch)[0]
            for batch in self.batches(values)
        ]
        return Predictions(*np.hstack(pieces).reshape(3, len(self.table), -1).transpose(0, 2, 1))

    def log_likelihood(self, predictions: Predictions) -> np.ndarray:
        """Of each observation: `(batch, observations)`."""
        readings = np.vstack([part.T for part in predictions.of(slice(None))])
        return kernels.score(self.likelihood, np.ascontiguousarray(readings)).T

    def residuals(self, predictions: Predictions, values: np.ndarray | None = None) -> np.ndarray:
        """The deviance residuals of the observations, or of other `values` in their place."""
        y = self.likelihood.value if values is None else values
        residuals = np.empty(np.broadcast_shapes(y.shape, predictions.mean.shape))
        with np.errstate(all="ignore"):
            for series, rows in self.parts:
                residual = noise.NOISES[series.noise].residual
                residuals[:, rows] = residual(y[..., rows], *predictions.of(rows))
            if values is None:
                scores, censored = self.log_likelihood(predictions), self.likelihood.censored
                residuals[:, censored] = -np.sqrt(np.maximum(-2 * scores[:, censored], 0))
                residuals[~np.isfinite(scores)] = np.nan  # such as a negative expected count
        return residuals

    def limits(self, values: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each observation may be, or that `values` may be in their
        place once they are hidden in the same way."""
        low, high = np.empty((2, *(self.likelihood.value if values is None else values).shape))
        for series, rows in self.parts:
            own = self.table.iloc[rows]
            low[..., rows], high[..., rows] = (
                limits(series, own) if values is None else hide(series, own, own, values[..., rows])
            )
        return low, high

    def misses(self, predictions: Predictions, values: np.ndarray | None = None) -> np.ndarray:
        """Deviance residuals for checks: a hidden value is as near to the model as it may be."""
        return self.residuals(
            predictions, np.clip(self.expected(predictions), *self.limits(values))
        )

    def expected(self, predictions: Predictions) -> np.ndarray:
        """The expected values on the scale of the observations: a binomial's is a count."""
        binomial = self.likelihood.noise == noise.BINOMIAL
        return np.where(binomial, predictions.mean * predictions.a, predictions.mean)

    def replicate(self, predictions: Predictions, rng: np.random.Generator) -> np.ndarray:
        """A new set of observations for each of the batch."""
        draws = np.empty(predictions.mean.shape)
        for series, rows in self.parts:
            draws[:, rows] = noisy(series, *predictions.of(rows), rng)
        return draws

    def quantities(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Every parameter and derived quantity, each `(batch,)`."""
        known = dict(zip(self.names, values.T, strict=True))
        trees = self.study.parameters | self.study.derived
        return {
            name: np.broadcast_to(evaluate(tree, known), len(values))
            for name, tree in trees.items()
        }


def noisy(
    series: Series, mean: np.ndarray, a: np.ndarray, b: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Observations drawn around `mean`; NaN where the solution or the noise is undefined."""
    possible = np.isfinite(mean + a + b) & (a > 0) & (b > 0)
    if series.noise == "negbin":  # numpy refuses a dispersion near zero, which a vague prior allows
        with np.errstate(all="ignore"):
            k, m = np.where(possible, np.minimum(a, 1e12), 1), np.where(possible, mean, 1)
            rate = np.nan_to_num(rng.standard_gamma(k) / k * m)
        return np.where(possible, rng.poisson(rate.clip(0, 1e15)), np.nan)
    safe = (np.where(possible, part, 1.0) for part in (mean, a, b))
    with np.errstate(all="ignore"):
        draws = distribution(series, *safe).rvs(mean.shape, random_state=rng)
    return np.where(possible, draws, np.nan)
