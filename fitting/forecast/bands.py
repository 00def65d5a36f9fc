"""The forecast of a run: bands for the periods of its projection that follow the data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fitting.design.calendar import SLACK
from fitting.execution.streams import Stream
from fitting.forecast.averaging import forecasters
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
    data_end, slack = problem.design.calendar.data_end, SLACK * problem.design.calendar.step
    tracks = [
        (track, later)
        for track in projection.tracks
        for starts, ends in [track.periods.to_numpy().T]
        if track.series and (later := (starts > data_end - slack) & (ends > data_end + slack)).any()
    ]
    if len(projection.draws) == 1 or not tracks:
        return None
    rng = Stream.FORECAST.of(seed)
    fitted, tables, draws, summary = forecasters(problem, stored, rng), [], [], {}
    for (track, later), stream in zip(tracks, rng.spawn(len(tracks)), strict=True):
        forecaster, periods = fitted[track.name], track.periods[later]
        modelled = {k: each[track.name].at(later) for k, each in projection.predictions.items()}
        found, now = forecaster.draw(
            periods.assign(n=modelled[BASELINE].a[0]),
            modelled,
            comparable(track, projection.expected[track.name])[0],
            stream,
        )
        for scenario, values in found.items():
            labels = {"scenario": scenario, "series": track.name, **dict(periods.items())}
            tables.append(pd.DataFrame(labels | quantiles(values, BANDS)))
            draws.append(values)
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
    return Forecast(bands.iloc[rows].reset_index(drop=True), np.vstack(draws)[rows], summary)
