"""The quantities that are projected, and the periods that each is projected over."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
import sympy as sp

from fitting.design.calendar import SLACK
from fitting.design.definition import Design
from fitting.problem.observations import requests_for
from fitting.problem.simulator import Setting, setting_of
from fitting.simulation.observables import OutputRequest
from fitting.study.definition import Series


@dataclass(frozen=True)
class ProjectedSeries:
    """An observed series or a state, from the start to the horizon."""

    name: str
    series: Series | None  # None for a state
    periods: pd.DataFrame  # `start` and `end`
    requests: list[list[OutputRequest]]  # the expected values; for a series, the noise's too
    now: int  # the last period that the data reach
    setting: Setting
    to_last: float = 1.0  # what brings a total for now to a period as long as the last

    @property
    def size(self) -> int:
        return len(self.requests) * len(self.periods)


def projected_series(design: Design) -> list[ProjectedSeries]:
    """Each series, then each state that is not itself one of them."""
    calendar, edges = design.calendar, design.calendar.edges
    instants = pd.DataFrame({"start": edges, "end": edges})
    spans = pd.DataFrame({"start": edges[:-1], "end": edges[1:]})

    def now(periods: pd.DataFrame) -> int:
        return max(0, int(np.sum(periods["end"] <= calendar.data_end + SLACK * calendar.step)) - 1)

    tracks = []
    for series in design.series:
        periods = instants if series.over == "point" else spans
        # Future surveys are taken to be as precise, and as large, as a typical past one.
        past = design.table[design.table["series"] == series.name]
        se = (past["se"] / past["value"] if series.noise.relative else past["se"]).dropna().median()
        typical = periods.assign(value=1.0, se=se, n=np.ceil(past["n"].dropna().median()))
        requests, setting = requests_for(series, typical, calendar), setting_of(series)
        track = ProjectedSeries(series.name, series, periods, requests, now(periods), setting)
        if series.over == "total":
            lengths = calendar.lengths(edges[:-1], edges[1:])
            track = replace(track, to_last=lengths[-1] / lengths[track.now])
        tracks.append(track)
    for state, shown in design.hidden_states.items():
        symbol, setting = sp.Symbol(state.name), (state.condition, None)
        requests = [[OutputRequest(symbol, "point", t, t) for t in calendar.model_time(edges)]]
        tracks.append(ProjectedSeries(str(shown), None, instants, requests, now(instants), setting))
    return tracks


def integrals_from(design: Design, begin: float) -> list[ProjectedSeries]:
    """Each series' integral over the model's time, in each period from `begin` to the horizon."""
    calendar = design.calendar
    ends = calendar.edges[calendar.edges > begin + SLACK * calendar.step]
    edges = np.append(begin, ends if len(ends) else begin)
    periods = pd.DataFrame({"start": edges[:-1], "end": edges[1:]})
    tracks = []
    for each in design.series:
        times = pairwise(calendar.model_time(edges))
        requests = [[OutputRequest(each.expression, "total", *period) for period in times]]
        tracks.append(ProjectedSeries(each.name, each, periods, requests, 0, setting_of(each)))
    return tracks


def comparable(track: ProjectedSeries, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Draws for now and for the horizon. A total over a part period is scaled to a whole one."""
    return expected[track.now] * track.to_last, expected[-1]
