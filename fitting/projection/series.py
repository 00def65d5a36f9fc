"""The quantities that are projected, and the periods that each is projected over."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import sympy as sp

from fitting.design.timeline import SLACK
from fitting.problem.observations import requests_for
from fitting.problem.problem import Problem
from fitting.problem.simulator import Setting
from fitting.simulation.observables import OutputRequest
from fitting.study.definition import Series, keyed


@dataclass(frozen=True)
class ProjectedSeries:
    """An observed series or a state, from the start to the horizon."""

    name: str
    series: Series | None  # None for a state
    periods: pd.DataFrame  # `start` and `end`
    requests: list[
        list[OutputRequest]
    ]  # the expected values; for a series, also the noise's arguments
    now: int  # the last period that the data reach
    setting: Setting


def projected_series(problem: Problem) -> list[ProjectedSeries]:
    """Each series, then each state that is not itself one of them."""
    study, timeline = problem.study, problem.timeline
    edges = timeline.edges
    instants = pd.DataFrame({"start": edges, "end": edges})
    spans = pd.DataFrame({"start": edges[:-1], "end": edges[1:]})

    def now(periods: pd.DataFrame) -> int:
        return max(0, int(np.sum(periods["end"] <= timeline.data_end + SLACK * study.step)) - 1)

    tracks = []
    for series in study.series:
        periods = instants if series.over == "point" else spans
        # Future surveys are taken to be as precise, and as large, as a typical past one.
        past = problem.table[problem.table["series"] == series.name]
        relative = series.noise.relative
        se = (past["se"] / past["value"] if relative else past["se"]).dropna().median()
        typical = periods.assign(value=1.0, se=se, n=np.ceil(past["n"].dropna().median()))
        requests = requests_for(series, typical, timeline)
        tracks.append(
            ProjectedSeries(
                series.name,
                series,
                periods,
                requests,
                now(periods),
                (series.condition, series.delay),
            )
        )

    named = {series.name: series for series in study.series}
    for state, condition in product(study.model.states, study.conditions or [""]):
        twin, symbol = named.get(keyed(state, condition)), sp.Symbol(state)
        if not (twin and twin.expression == symbol and twin.over == "point" and not twin.delay):
            requests = [[OutputRequest(symbol, "point", t, t) for t in timeline.model_time(edges)]]
            name = keyed(f"{state} (state)" if twin else state, condition)
            tracks.append(
                ProjectedSeries(name, None, instants, requests, now(instants), (condition, None))
            )
    return tracks


def comparable(track: ProjectedSeries, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draws for now and for the horizon. A total over a part period is scaled to a whole one."""
    now, end = expected[track.now], expected[-1]
    if track.series and track.series.over == "total":
        lengths = (track.periods["end"] - track.periods["start"]).to_numpy()
        now = now * lengths[-1] / lengths[track.now]
    return now, end
