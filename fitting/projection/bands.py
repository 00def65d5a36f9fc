"""Credible and predictive bands to the horizon, and the answers to a study's questions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.design.season import seasons_of
from fitting.execution.streams import Stream
from fitting.inference.sampling.chain import subsample
from fitting.model.algebra import evaluate
from fitting.problem.observations import Predictions
from fitting.problem.problem import Problem
from fitting.projection.effects import Effects, compare, sum_requests
from fitting.projection.paths import solve_paths
from fitting.projection.series import ProjectedSeries, comparable, projected_series
from fitting.study.conditions import END, NOW
from fitting.study.definition import Scenario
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
    tracks = projected_series(problem)
    requests = [request for track in tracks for part in track.requests for request in part]
    settings = [track.setting for track in tracks for part in track.requests for _ in part]
    numbers = np.arange(stored[..., 0].size).reshape(*stored.shape[:2], 1)
    places = subsample(numbers, min(DRAWS, MAX_VALUES // len(requests) + 1)).ravel()
    draws = stored.reshape(-1, stored.shape[2])[places]
    firsts = np.cumsum([0, *(len(track.requests) * len(track.periods) for track in tracks)])
    periods = np.vstack([track.periods for track in tracks for _ in track.requests])
    parts = [
        (track.series, first + np.arange(len(track.periods)))
        for track, first in zip(tracks, firsts, strict=False)
        if track.series
    ]
    seasons = seasons_of(parts, periods * problem.study.years)
    predictions: dict[str, dict[str, Predictions]] = {}

    def run(scenario: Scenario | None) -> tuple[dict, dict]:
        rng = Stream.PROJECTION.of(seed)
        paths = np.split(
            solve_paths(problem, draws, requests, settings, scenario, seasons), firsts[1:-1]
        )
        expected, observed = {}, {}
        kept = predictions.setdefault(scenario.name if scenario else BASELINE, {})
        for track, path, stream in zip(tracks, paths, rng.spawn(len(tracks)), strict=True):
            expected[track.name] = path[: len(track.periods)]
            if track.series and len(draws) > 1:
                (mean, a, b), noise = np.split(path, 3), track.series.noise
                kept[track.name] = Predictions(mean.T, a.T, b.T)
                observed[track.name] = noise.draw(mean, a, b, stream) / (a if noise.out_of_n else 1)
        return expected, observed

    expected, observed = run(None)
    tables, effects = _tables(BASELINE, tracks, expected, observed), []
    for scenario in problem.study.scenarios:
        changed, changed_observed = run(scenario)
        tables += _tables(scenario.name, tracks, changed, changed_observed)
        sums = [
            solve_paths(
                problem,
                draws,
                sum_requests(problem, scenario),
                [t.setting for t in tracks if t.series],
                s,
            )
            for s in (None, scenario)
        ]
        effects.append(compare(problem, scenario, tracks, (expected, changed), sums))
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
    for text, comparison in problem.study.questions.items():
        names = {
            s.name for low, high, _ in comparison for s in low.free_symbols | high.free_symbols
        }
        values = every if names <= every.keys() else projected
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
