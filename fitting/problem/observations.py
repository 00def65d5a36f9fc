"""How the observations scatter about what a model predicts for them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fitting.design.calendar import Calendar
from fitting.design.definition import Design
from fitting.design.hidden import hide, limits
from fitting.distributions.noise import NOISES, Noise
from fitting.problem import kernels
from fitting.simulation.observables import OutputRequest
from fitting.study.definition import Series

# A series oscillates if it crosses its median this often, and less often than noise would.
MIN_CROSSINGS, MAX_CROSSING_SHARE = 5, 0.4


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


def requests_for(
    series: Series, table: pd.DataFrame, calendar: Calendar
) -> list[list[OutputRequest]]:
    """For the rows of `table`: the expected values, then each of the noise's two arguments."""
    starts, ends = calendar.model_time(table["start"]), calendar.model_time(table["end"])
    arguments: list[Any] = []
    for argument in (*series.arguments, 1.0, 1.0)[:2]:
        if not isinstance(argument, str):
            arguments.append([argument] * len(table))
        elif series.noise.relative:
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
class ObservationModel:
    """Arrays are `(batch, observations)`, in the order of `table`."""

    design: Design

    @property
    def table(self) -> pd.DataFrame:
        return self.design.table

    def rows_of(self, series: Series) -> pd.DataFrame:
        return self.table[self.table["series"] == series.name]

    @cached_property
    def parts(self) -> list[tuple[Series, np.ndarray]]:
        """Each series that has observations, with their rows."""
        rows = self.table.groupby("series").indices
        return [(series, rows[series.name]) for series in self.design.series if series.name in rows]

    @cached_property
    def _by_noise(self) -> list[tuple[Noise, np.ndarray]]:
        kinds, noises = self.likelihood.noise, list(NOISES.values())
        return [(noises[kind], np.flatnonzero(kinds == kind)) for kind in np.unique(kinds)]

    @cached_property
    def signed(self) -> np.ndarray:
        """Whether each observation may have either sign."""
        return np.array([each.values == "real" for each in NOISES.values()])[self.likelihood.noise]

    @cached_property
    def stretches(self) -> np.ndarray | None:
        times = self.design.calendar.model_time(self.table["end"])
        for _, rows in self.parts:
            means = pd.Series(self.likelihood.value[rows]).groupby(times[rows]).mean().to_numpy()
            above = means > np.median(means)
            crossings = np.count_nonzero(np.diff(above))
            if MIN_CROSSINGS <= crossings <= MAX_CROSSING_SHARE * len(means):
                return times / self.design.span
        return None

    @cached_property
    def likelihood(self) -> kernels.Likelihood:
        value, n, least = (np.array(self.table[k], dtype=float) for k in ("value", "n", "at_least"))
        censored = np.array(self.table["censored"], dtype=bool)
        kinds, constant = np.empty(len(value), dtype=np.int64), np.zeros(len(value))
        for series, rows in self.parts:
            kinds[rows] = list(NOISES.values()).index(series.noise)
            for i in rows[~censored[rows]]:
                constant[i] = series.noise.constant(value[i], n[i])
        return kernels.Likelihood(kinds, value, censored, least, constant, bool(censored.any()))

    @property
    def corners(self) -> np.ndarray:
        cornered = np.array([noise.cornered for noise in NOISES.values()])[self.likelihood.noise]
        return cornered & ~self.likelihood.censored

    def log_likelihood(self, predictions: Predictions) -> np.ndarray:
        """Of each observation: `(batch, observations)`."""
        readings = np.vstack([part.T for part in predictions.of(slice(None))])
        return kernels.score(self.likelihood, np.ascontiguousarray(readings)).T

    def residuals(self, predictions: Predictions, values: np.ndarray | None = None) -> np.ndarray:
        """The deviance residuals of the observations, or of other `values` in their place."""
        y = self.likelihood.value if values is None else values
        residuals = np.empty(np.broadcast_shapes(y.shape, predictions.mean.shape))
        with np.errstate(all="ignore"):
            for noise, rows in self._by_noise:
                residuals[:, rows] = noise.residual(y[..., rows], *predictions.of(rows))
            if values is not None:
                residuals[(y == 0) & (predictions.mean == 0)] = 0  # whose logs are undefined
            else:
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
        out_of_n = np.array([noise.out_of_n for noise in NOISES.values()])[self.likelihood.noise]
        return np.where(out_of_n, predictions.mean * predictions.a, predictions.mean)

    def replicate(self, predictions: Predictions, rng: np.random.Generator) -> np.ndarray:
        """A new set of observations for each of the batch."""
        draws = np.empty(predictions.mean.shape)
        for series, rows in self.parts:
            draws[:, rows] = series.noise.draw(*predictions.of(rows), rng)
        return draws

    def whiten(self, near: Predictions, fitted: Predictions) -> np.ndarray:
        """Residuals of the `fitted` values themselves, then the log of each `sigma`, scaled so
        that their slopes give Fisher's information."""
        y, censored = self.expected(fitted), self.likelihood.censored
        found, sigmas = np.empty(near.mean.shape), []
        with np.errstate(all="ignore"):
            for series, rows in self.parts:
                noise, seen = series.noise, rows[~censored[rows]]
                found[:, rows] = (noise.standardised or noise.residual)(y[:, rows], *near.of(rows))
                if "sigma" in noise.keys:
                    weights = np.sqrt(noise.sigma_information(fitted.b[:, seen]))
                    sigmas.append(weights * np.log(near.a[:, seen]))
        one_sided = censored & np.isnan(self.likelihood.at_least)  # an interval is nearly a value
        return np.hstack([np.where(one_sided, self.residuals(near), found), *sigmas])
