"""What a scenario changes, draw by draw against the baseline."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import sympy as sp

from fitting.design.definition import Design, Intervention
from fitting.design.multipliers import multipliers_of
from fitting.model.algebra import names_in
from fitting.model.definition import Model
from fitting.projection.paths import solve_paths
from fitting.projection.series import ProjectedSeries, integrals_from
from fitting.study.definition import Series
from fitting.summary.outlook import Effect
from fitting.summary.quantiles import BANDS, quantiles

ROUNDING = 1e-6  # relative: a smaller difference is the solver's error


@dataclass(frozen=True)
class Effects:
    scenario: Intervention
    differences: pd.DataFrame  # scenario less baseline, for each series and period
    averted: dict[str, np.ndarray]  # baseline less scenario, summed to the horizon: `(draws,)`
    summary: dict[str, Effect]  # for each series


def under(
    design: Design,
    scenario: Intervention,
    draws: np.ndarray,
    tracks: list[ProjectedSeries],
    baseline: dict[str, np.ndarray],
) -> tuple[dict[str, np.ndarray], Effects]:
    """The paths of the `tracks` under a scenario, and how they differ from the `baseline`'s."""
    paths, sums = (
        solve_paths(design, draws, tracks, scenario),
        integrals_from(design, scenario.begin),
    )
    usual, changed = (_integrals(design, draws, sums, each) for each in (None, scenario))
    tables, averted, summary = [], {}, {}
    for track, series in zip(tracks, design.series, strict=False):
        name, gains = track.name, _difference(usual[track.name][0], changed[track.name][0])
        own = [(series, np.arange(len(track.periods)))]
        if series.over != "point" and multipliers_of(design, own, track.periods.to_numpy()):
            # In the period where the change begins, only the multipliers of the rest bear on it.
            first = len(track.periods) - len(gains)
            length = np.ptp(design.calendar.model_time(track.periods.to_numpy()[first]))
            gain = gains[0] / (length if series.over == "mean" else 1)
            paths[name][0, first] = baseline[name][0, first] - gain
        difference = _difference(paths[name][0], baseline[name][0])
        labels = {"scenario": scenario.name, "series": name, **dict(track.periods.items())}
        tables.append(pd.DataFrame(labels | quantiles(difference, BANDS)))
        # What a total averts is the sum of its effects. Others are summed in the calendar's unit.
        gain, is_total = gains.sum(axis=0), series.over == "total"
        averted[name] = gain if is_total else gain / design.calendar.scale
        with np.errstate(all="ignore"):
            summary[name] = Effect.of(
                difference_at_horizon=quantiles(difference[-1]),
                averted=quantiles(averted[name]),
                averted_share=quantiles(gain / abs(usual[name][0].sum(axis=0))),
                measure="cases" if _is_flow(design.model, series) else "time",
                time_unit=design.model.time_unit if is_total else design.calendar.unit,
                probability_of_benefit=np.sum(gain > 0) / np.sum(~np.isnan(gain)),
                failed_share=np.mean(np.isnan(gain)),
            )
    return paths, Effects(scenario, pd.concat(tables, ignore_index=True), averted, summary)


def _integrals(
    design: Design, draws: np.ndarray, sums: list[ProjectedSeries], scenario: Intervention | None
) -> dict[str, np.ndarray]:
    """A study in whole years knows no months: a change from the middle of one has half of it."""
    calendar, found = design.calendar, solve_paths(design, draws, sums, scenario)
    if (calendar.stretches(*design.table[["start", "end"]].to_numpy(float).T) != 1).any():
        return found
    begin, end = sums[0].periods.iloc[0]
    whole = calendar.edges[max(np.searchsorted(calendar.edges, end) - 1, 0)]
    of_whole, of_part = calendar.stretches(np.array([whole, begin]), np.array([end, end]))
    for series in (each for each in design.series if each.over == "total"):
        found[series.name][0, 0] *= 1 if series.noise.out_of_n else of_whole / of_part
    return found


def _difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.where(abs(first - second) <= ROUNDING * abs(second), 0.0, first - second)


def _is_flow(model: Model, series: Series) -> bool:
    """Whether it is a total of one of the model's own flows, and so counts events, not time."""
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
