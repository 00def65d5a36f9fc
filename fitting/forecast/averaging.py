"""Average the model and the trends, each by how probable it made the data.

This is Bayesian model averaging (Hoeting and others 1999, Statistical Science 14, 382-417).

No fit to the past rules out what is yet to happen. So the model's draws depart from its course, as
a trend that is fitted to its misses would: at best, as a perfectly steady series does.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from fitting.design.levels import middles
from fitting.forecast.fitted_trend import FittedTrend, trend_odds
from fitting.forecast.series_trend import is_slow, known_errors, trends_of
from fitting.inference.sampling.chain import subsample
from fitting.inference.sampling.evidence import log_evidence
from fitting.problem.observations import Predictions
from fitting.problem.problem import Problem
from fitting.study.definition import Series

LIKELIHOOD_DRAWS = 512


@dataclass(frozen=True)
class Forecaster:
    """Of one series."""

    problem: Problem
    series: Series
    trend: FittedTrend
    misses: FittedTrend | None  # the trend of the model's misses, if the process is slow
    model_weight: float

    def draw(
        self,
        periods: pd.DataFrame,
        modelled: Mapping[str, Predictions],
        now: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Observations `(periods, draws)` for each scenario, and draws of the level now.

        `periods` has `start`, `end` and `n`. `modelled` holds the model's predictions for them,
        the baseline's first, and `now` its expected value at the end of the data.
        """
        design = self.problem.design
        scale, rows = self.trend.history.scale, self.problem.rows_of(self.series)
        years = periods[["start", "end"]].to_numpy(float) * design.calendar.years
        exposure = design.exposures(self.series, periods)[:, None]
        size = np.ones_like(exposure) if self.series.noise.out_of_n else exposure
        baseline, *_ = modelled.values()

        level, trend, noise = self.trend.paths(years, len(now), rng)
        departures = self.misses.departures(years, len(now), rng) if self.misses else np.zeros(1)
        errors = known_errors(self.series, rows) / design.exposures(self.series, rows)
        if not scale.counts and errors.any():  # a later survey is as precise as a usual earlier one
            slopes = list(map(scale.slope, middles(rows) / design.exposures(self.series, rows)))
            spread = np.median(errors * slopes) / np.sqrt(self._parts(years))
            noise += spread * rng.standard_normal(noise.shape)
        from_model = (rng.permutation(len(now)) + 0.5) / len(now) < self.model_weight
        from_model &= np.isfinite(baseline.mean).all(axis=1)

        found, seed = {}, rng.integers(2**63)
        for name, predictions in modelled.items():
            same_noise, effect = np.random.default_rng(seed), np.zeros(1)
            if predictions is not baseline:  # a trend knows no scenario
                changed, usual = (scale.forward(p.mean.T / size) for p in (predictions, baseline))
                effect = changed - usual
            mean, a, b = (part.T for part in predictions.of(slice(None)))
            a = _combined(self.series, a, self._parts(years))
            mean = size * scale.shifted(mean / size, departures)
            model = self.series.noise.draw(mean, a, b, same_noise)
            model /= a if self.series.noise.out_of_n else 1
            others = scale.sample(trend + effect + noise, exposure, same_noise)
            found[name] = scale.clipped(np.where(from_model, model, others))
        # The level now is for the people of the last observation, in a period as long as the last.
        size_now = size[-1] / design.people_factors(self.series, periods.tail(1))
        size_now *= design.people_factors(self.series, rows.nlargest(1, "end"))
        return found, scale.clipped(np.where(from_model, now, scale.inverse(level) * size_now))

    def _parts(self, years: np.ndarray) -> np.ndarray:
        """How many of the usual observations make up each period, and at least one."""
        usual = self.trend.history.usual_length
        parts = np.diff(years) / usual if usual else np.ones((len(years), 1))
        return np.where(parts > 1.5, parts, 1)


def _combined(series: Series, a: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The noise's first argument for the sum or the mean of so many independent observations."""
    if series.noise.is_count:
        return series.noise.pooled(a, parts) if series.noise.pooled else a
    is_sum = series.over == "total" and not series.noise.relative
    return a * np.sqrt(parts) if is_sum else a / np.sqrt(parts)


def forecasters(
    problem: Problem, stored: np.ndarray, rng: np.random.Generator
) -> dict[str, Forecaster]:
    """For each series, from the `stored` draws `(walkers, draws, parameters)`."""
    design, odds = problem.design, trend_odds(is_slow(problem.design))
    predictions = problem.predict(subsample(stored, LIKELIHOOD_DRAWS), 1e-6)
    scores = problem.log_likelihood(predictions)
    trends = {
        series.name: trends_of(design, series, problem.table.iloc[rows], predictions.mean[:, rows])
        for series, rows in problem.parts
    }
    joint = log_evidence(problem.as_informed(), stored, rng)
    joint -= sum(trend.log_evidence for trend, _ in trends.values())
    found = {}
    for series, rows in problem.parts:
        trend, misses = trends[series.name]
        # A close fit to one series must not buy trust for another that the model misses. Its mean
        # log likelihood charges the model nothing for its parameters, so it errs in its favour.
        alone = scores[:, rows].sum(axis=1).mean() - trend.log_evidence
        weight = expit(np.nan_to_num(np.minimum(joint, alone), nan=-np.inf) - np.log(odds))
        if problem.pooling:  # the model had the other sites to learn from, and the trend had not
            weight = min(weight, problem.pooling.alone_weights.get(series.name, 1.0))
        found[series.name] = Forecaster(problem, series, trend, misses, float(weight))
    return found
