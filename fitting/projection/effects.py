"""What a scenario changes, draw by draw against the baseline."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import sympy as sp

from fitting.model.algebra import names_in
from fitting.problem.problem import Problem
from fitting.projection.series import ProjectedSeries
from fitting.simulation.observables import OutputRequest
from fitting.study.definition import Scenario, Series
from fitting.summary.outlook import Effect
from fitting.summary.quantiles import BANDS, quantiles

ROUNDING = 1e-6  # relative: a smaller difference is the solver's error


@dataclass(frozen=True)
class Effects:
    scenario: Scenario
    differences: pd.DataFrame  # scenario less baseline, for each series and period
    averted: dict[str, np.ndarray]  # baseline less scenario, summed to the horizon: `(draws,)`
    summary: dict[str, Effect]  # for each series


def sum_requests(problem: Problem, scenario: Scenario) -> list[OutputRequest]:
    """Each series' integral from the scenario's beginning to the horizon."""
    timeline = problem.timeline
    begin, end = timeline.model_time(np.array([scenario.begin, timeline.edges[-1]]))
    return [
        OutputRequest(series.expression, "total", begin, end) for series in problem.study.series
    ]


def compare(
    problem: Problem,
    scenario: Scenario,
    tracks: list[ProjectedSeries],
    expected: tuple[dict[str, np.ndarray], dict[str, np.ndarray]],
    sums: list[np.ndarray],
) -> Effects:
    """`expected` and `sums` each hold the baseline's, then the scenario's."""
    tables, averted, summary = [], {}, {}
    for track, series, total, changed_total in zip(
        tracks, problem.study.series, *sums, strict=False
    ):
        difference = _difference(expected[1][track.name], expected[0][track.name])
        labels = {"scenario": scenario.name, "series": track.name, **dict(track.periods.items())}
        tables.append(pd.DataFrame(labels | quantiles(difference, BANDS)))
        flow = _is_flow(problem, series)
        gain = _difference(total, changed_total)
        averted[track.name] = gain if flow else gain / problem.timeline.scale
        with np.errstate(all="ignore"):
            summary[track.name] = Effect.of(
                difference_at_horizon=quantiles(difference[-1]),
                averted=quantiles(averted[track.name]),
                averted_share=quantiles(gain / abs(total)),
                measure="cases" if flow else "time",
                probability_of_benefit=np.sum(gain > 0) / np.sum(~np.isnan(gain)),
                failed_share=np.mean(np.isnan(gain)),
            )
    return Effects(scenario, pd.concat(tables, ignore_index=True), averted, summary)


def _difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.where(abs(first - second) <= ROUNDING * abs(second), 0.0, first - second)


def _is_flow(problem: Problem, series: Series) -> bool:
    """Whether it is a total of one of the model's own flows, and so counts events, not time."""
    model = problem.study.model
    known, states = {*model.parameters, *model.states}, set(model.states)
    flows = [names_in(term) for rate in model.equations.values() for term in sp.Add.make_args(rate)]
    parts = [part for part in sp.preorder_traversal(series.expression) if not part.is_Add]
    return series.over == "total" and any(
        used - states and used <= flow and used & states == flow & states
        for used in (
            names_in(part) & known for part in parts if part.is_Mul or part == series.expression
        )
        for flow in flows
    )
