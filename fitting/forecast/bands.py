"""The forecast of a run: bands for the periods of its projection that follow the data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.design.calendar import SLACK
from fitting.design.definition import Design
from fitting.execution.streams import Stream
from fitting.forecast.averaging import forecasters
from fitting.forecast.sharing import Past, correlations, following, measure_sharing, normal_scores
from fitting.problem.problem import Problem
from fitting.projection.bands import Projection
from fitting.projection.series import comparable
from fitting.study.scenarios import BASELINE
from fitting.summary.outlook import ForecastCourse
from fitting.summary.quantiles import BANDS, quantiles


@dataclass(frozen=True)
class Forecast:
    bands: pd.DataFrame  # as in forecast.csv
    draws: np.ndarray  # `(rows of bands, draws)`
    summary: dict[str, ForecastCourse]  # for each series


def forecast(
    problem: Problem, stored: np.ndarray, projection: Projection, seed: int
) -> Forecast | None:
    """None after least squares alone, and if no whole period follows the data."""
    design = problem.design
    data_end, slack = design.calendar.data_end, SLACK * design.calendar.step
    tracks = [
        (track, later)
        for track in projection.tracks
        for starts, ends in [track.periods.to_numpy().T]
        if track.series and (later := (starts > data_end - slack) & (ends > data_end + slack)).any()
    ]
    if len(projection.draws) == 1 or not tracks:
        return None
    rng = Stream.FORECAST.of(seed)
    fitted, tables, draws, summary = forecasters(problem, stored, rng), [], {}, {}
    for (track, later), stream in zip(tracks, rng.spawn(len(tracks)), strict=True):
        forecaster, periods = fitted[track.name], track.periods[later]
        modelled = {k: each[track.name].at(later) for k, each in projection.predictions.items()}
        found, now = forecaster.draw(
            periods.assign(n=modelled[BASELINE].a[0]),
            modelled,
            comparable(track, projection.expected[track.name])[0],
            stream,
        )
        if design.closes is not None and forecaster.series.noise.adds_up:
            found = {scenario: np.zeros(values.shape) for scenario, values in found.items()}
        for scenario, values in found.items():
            labels = {"scenario": scenario, "series": track.name, **dict(periods.items())}
            tables.append(pd.DataFrame(labels | quantiles(values, BANDS)))
        draws[track.name] = np.array(list(found.values()))
        end = found[BASELINE][-1]
        summary[track.name] = ForecastCourse.of(
            now={**track.periods.iloc[track.now], **quantiles(now)},
            end={**periods.iloc[-1], **quantiles(end)},
            probability_higher=np.mean(end > now),
            model_weight=forecaster.model_weight,
            trend=forecaster.trend.basis,
        )
    bands, order = pd.concat(tables, ignore_index=True), list(projection.predictions)
    rows = np.argsort(bands["scenario"].map(order.index).to_numpy(), kind="stable")
    weights = {name: each.model_weight for name, each in fitted.items()}
    together = np.vstack(
        [paths for each in _together(design, draws, weights, rng) for paths in each]
    )
    return Forecast(bands.iloc[rows].reset_index(drop=True), together[rows], summary)


def _together(
    design: Design,
    draws: dict[str, np.ndarray],
    weights: dict[str, float],
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """The `draws` `(scenarios, periods, draws)` of each series, with those of counts in an order
    in which they rise and fall together as they have. The model's own draws do so already."""
    counts = [s for s in design.series if s.noise.adds_up and s.over != "point" and s.name in draws]
    if len(counts) < 2:
        return list(draws.values())
    calendar, (_, periods, size) = design.calendar, draws[counts[0].name].shape
    step = calendar.step * calendar.years
    sharing = measure_sharing([Past.of(design, series) for series in counts], step)
    shared = correlations(sharing, step * np.arange(1, periods + 1), size)
    common = normal_scores(rng.permutation(draws[counts[0].name][0], axis=1), rng)
    ordered = dict(draws)
    for name in (series.name for series in counts):
        order = following(draws[name][0], common, shared * (1 - weights[name]), rng)
        ordered[name] = np.take_along_axis(draws[name], order[None], axis=2)
    return list(ordered.values())
