"""Credible and predictive bands to the horizon, and the answers to a study's questions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.execution.streams import Stream
from fitting.inference.sampling.chain import subsample
from fitting.model.algebra import evaluate, names_in
from fitting.problem.observations import Predictions
from fitting.problem.problem import Problem
from fitting.projection.effects import Effects, under
from fitting.projection.paths import solve_paths
from fitting.projection.series import ProjectedSeries, comparable, projected_series
from fitting.study.definition import END, NOW
from fitting.study.scenarios import BASELINE
from fitting.summary.outlook import ProjectedCourse
from fitting.summary.quantiles import BANDS, quantiles

DRAWS = 8192
MAX_VALUES = 20_000_000  # held at once; a very long projection uses fewer draws
ROUNDING = 1e-7  # relative: a smaller rise is the solver's error


@dataclass(frozen=True)
class Projection:
    bands: pd.DataFrame  # as in projection.csv
    draws: np.ndarray  # the parameter vectors that were projected
    places: np.ndarray  # of each among the stored draws, walker after walker
    tracks: list[ProjectedSeries]
    expected: dict[str, np.ndarray]  # the baseline of each track: `(periods, draws)`
    observed: dict[str, np.ndarray]  # the same with noise, for the series
    effects: list[Effects]  # of each scenario
    predictions: dict[str, dict[str, Predictions]]  # of the baseline and each scenario, by series

    @property
    def failed_share(self) -> float:
        """Of the draws, whose solution failed before the horizon. The bands leave them out."""
        ends = np.array([draws[-1] for draws in self.expected.values()])
        return float(np.mean(~np.isfinite(ends).all(axis=0)))

    def courses(self) -> dict[str, ProjectedCourse]:
        """For each track: where it is now, where it ends, and the probability that it rises."""
        found = {}
        for track in self.tracks:
            now, end = comparable(track, self.expected[track.name])
            found[track.name] = ProjectedCourse.of(
                now={**track.periods.iloc[track.now], **quantiles(now)},
                end={**track.periods.iloc[-1], **quantiles(end)},
                probability_higher=_share(end - now > ROUNDING * abs(now), end - now),
            )
        return found


def project(problem: Problem, stored: np.ndarray, seed: int) -> Projection:
    """Project the `stored` draws `(walkers, draws, parameters)`.

    Every scenario uses the same draws and the same noise. A single draw is a least-squares
    estimate: it gives a curve in `q50`, and no band.
    """
    design, tracks = problem.design, projected_series(problem.design)
    numbers = np.arange(stored[..., 0].size).reshape(*stored.shape[:2], 1)
    most = min(DRAWS, MAX_VALUES // sum(track.size for track in tracks) + 1)
    places = subsample(numbers, most).ravel()
    draws = stored.reshape(-1, stored.shape[2])[places]
    predictions: dict[str, dict[str, Predictions]] = {}

    def observe(scenario: str, paths: dict[str, np.ndarray]) -> tuple[dict, dict]:
        observed, predictions[scenario] = {}, {}
        for track, rng in zip(tracks, Stream.PROJECTION.of(seed).spawn(len(tracks)), strict=True):
            if track.series and len(draws) > 1:
                (mean, a, b), noise = paths[track.name], track.series.noise
                predictions[scenario][track.name] = Predictions(mean.T, a.T, b.T)
                observed[track.name] = noise.draw(mean, a, b, rng) / (a if noise.out_of_n else 1)
        return {name: path[0] for name, path in paths.items()}, observed

    baseline = solve_paths(design, draws, tracks)
    expected, observed = observe(BASELINE, baseline)
    tables, effects = _tables(BASELINE, tracks, expected, observed), []
    for scenario in design.scenarios:
        paths, found = under(design, scenario, draws, tracks, baseline)
        tables += _tables(scenario.name, tracks, *observe(scenario.name, paths))
        effects.append(found)
    bands = pd.concat(tables, ignore_index=True)
    if len(draws) == 1:
        bands[[f"q{level:g}" for level in BANDS if level != 50]] = np.nan
    return Projection(bands, draws, places, tracks, expected, observed, effects, predictions)


def _tables(
    scenario: str, tracks: list[ProjectedSeries], expected: dict, observed: dict
) -> list[pd.DataFrame]:
    return [
        pd.DataFrame(
            {"scenario": scenario, "series": track.name, "kind": kind}
            | dict(track.periods.items())
            | quantiles(draws[track.name], BANDS)
        )
        for track in tracks
        for kind, draws in (("expected", expected), ("observed", observed))
        if track.name in draws
    ]


def answers(problem: Problem, stored: np.ndarray, projection: Projection) -> dict[str, float]:
    """The probability of each question: from all draws, unless it needs projected ones."""
    every = problem.quantities(stored.reshape(-1, stored.shape[-1]))
    projected: dict[str, np.ndarray] = {}
    for track in projection.tracks:
        now, end = comparable(track, projection.expected[track.name])
        projected |= {track.name + NOW: now, track.name + END: end}
    projected |= problem.quantities(projection.draws)

    found = {}
    for text, question in problem.design.questions.items():
        comparison = question.comparison
        values = every if names_in(*question.sides) <= every.keys() else projected
        gaps = [evaluate(high, values) - evaluate(low, values) for low, high, _ in comparison]
        holds = [
            gap >= 0 if equal else gap > 0
            for gap, (*_, equal) in zip(gaps, comparison, strict=True)
        ]
        found[text] = _share(np.all(np.broadcast_arrays(*holds), axis=0), sum(map(abs, gaps)))
    return found


def _share(holds: np.ndarray, values: np.ndarray) -> float:
    """Among the draws for which `values` is defined."""
    defined = np.sum(~np.isnan(values))
    return float(np.sum(holds) / defined) if defined else np.nan
