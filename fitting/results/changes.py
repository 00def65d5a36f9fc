"""What changed between a run and the one before it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fitting.design.definition import Design, with_keys
from fitting.design.files import MODEL, PEOPLE
from fitting.files.plain_files import plain
from fitting.files.toml_files import parse_toml
from fitting.inference.sampling.chain import subsample
from fitting.problem.problem import Problem
from fitting.results.reopen import document_of, draws_of, problem_of
from fitting.results.run import Run, keyed_tables
from fitting.study.file import ProjectTable
from fitting.study.scenarios import BASELINE
from fitting.summary.quantiles import quantiles

SURPRISE = 0.025  # a new observation this far into a tail of the forecast: outside its 95% band
MOVED = 3.0  # Monte Carlo errors
PREDICTED_DRAWS = 4096
KEY = ["series", "start", "end"]
# A normal's median has the standard error 1.253 sd / sqrt(n); its quartiles lie 1.349 sd apart.
MEDIAN_ERROR = 1.253 / 1.349


def changes_between(earlier: Run, run: Run, after: Design) -> dict[str, Any]:
    """The content of `changes.json`, for a `run` that was fitted to `after`."""
    before = problem_of(earlier)
    rows = _merged(with_keys(before.design.observations.table), with_keys(after.observations.table))
    counts = {kind: int((rows["change"] == kind).sum()) for kind in ("added", "revised", "removed")}
    study, new_study = (_with_defaults(document_of(each)) for each in (earlier, run))
    in_study = {k for k in study | new_study if study.get(k) != new_study.get(k)}
    if earlier.inputs.get(PEOPLE) != run.inputs.get(PEOPLE):
        in_study.add("population")
    bands = _baseline(earlier)
    comparable = before.design.calendar.unit == after.calendar.unit
    changes = {
        "observations": counts,
        "simulated_data": run.results.simulated_data,
        "earlier": {"made": earlier.results.provenance.made, "status": earlier.status},
        "study_changed": bool(in_study),
        "study_changes": sorted(in_study),
        "model_changed": parse_toml(earlier.inputs[MODEL], MODEL)
        != parse_toml(run.inputs[MODEL], MODEL),
        "rows": rows.drop(columns="row").to_dict("records"),
        "forecasts": _forecasts(earlier, before, after, rows) if comparable else [],
        "estimates": _moves(_estimates(earlier), _estimates(run)),
        "questions": _moves(_answers(earlier), _answers(run)),
        "forecast": last_shared(*(keyed_tables(each).forecast for each in (earlier, run)))
        if comparable
        else {},
        "projection": _projection_moves(earlier, run) if comparable else {},
        "earlier_bands": bands[bands["series"].isin(run.results.study.series) & comparable][
            [*KEY, "q2.5", "q50", "q97.5"]
        ].to_dict("records"),
    }
    return plain(changes)


def _with_defaults(document: dict[str, Any]) -> dict[str, Any]:
    """Writing out a default length of time does not change a study."""
    scenarios = [{"ramp": 0} | table for table in document.get("scenario", [])]
    times = ProjectTable().model_dump() | document.get("project", {})
    return document | {"project": times, "scenario": scenarios}


def last_shared(before: pd.DataFrame | None, after: pd.DataFrame | None) -> dict[str, Any]:
    """For each series, the baseline's intervals in the last period that both tables have."""
    if before is None or after is None:
        return {}
    old, new = (
        (t[t["scenario"] == BASELINE] if "scenario" in t else t)
        .round({"start": 6, "end": 6})
        .set_index(KEY)[["q2.5", "q50", "q97.5"]]
        for t in (before, after)
    )
    last = {
        name: (name, start, end)
        for name, start, end in new.index.intersection(old.index, sort=False)
    }
    return {
        name: {
            "start": key[1],
            "end": key[2],
            "before": dict(old.loc[key]),
            "after": dict(new.loc[key]),
        }
        for name, key in last.items()
    }


def _merged(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """A row for each observation that was added, revised or removed. `row` is its new place."""

    def keyed(table: pd.DataFrame) -> pd.DataFrame:
        table = table.round({"start": 9, "end": 9}).assign(row=np.arange(len(table)))
        return table.assign(repeat=table.groupby(KEY).cumcount())

    both = keyed(before).merge(keyed(after), "outer", on=[*KEY, "repeat"], suffixes=("_before", ""))
    differs = np.zeros(len(both), dtype=bool)
    for name in ("value", "censored", "se", "n", "at_least"):
        old, new = both[f"{name}_before"].astype(float), both[name].astype(float)
        differs |= ~np.isclose(old, new, rtol=1e-12, atol=0, equal_nan=True)
    conditions = [both["row_before"].isna(), both["row"].isna(), differs]
    both["change"] = np.select(conditions, ["added", "removed", "revised"], "")
    columns = [*KEY, "change", "value_before", "censored_before", "value", "censored", "row"]
    return both.loc[both["change"] != "", columns]


def _forecasts(earlier: Run, before: Problem, after: Design, rows: pd.DataFrame) -> list[dict]:
    """Where each new observation fell in the earlier run's forecast of its very period."""
    added = with_keys(after.observations.table).iloc[
        rows.loc[rows["change"] == "added", "row"].astype(int)
    ]
    old, new = (
        {replace(s.wanted, name=s.name, aliases=(), optional=False) for s in p.series}
        for p in (before.design, after)
    )
    same = [wanted.name for wanted in old & new]
    added = added[added["series"].isin(same) & (added["start"] >= before.design.calendar.start)]
    if earlier.posterior is None or added.empty:
        return []
    added = added.reset_index(drop=True)
    problem = before.restricted(added)
    predictions = problem.predict(subsample(draws_of(earlier), PREDICTED_DRAWS), 1e-8)
    replicates = problem.replicate(predictions, np.random.default_rng(0))

    at_most, at_least = np.empty((2, len(added)))
    for series, index in problem.parts:
        noise = series.noise.around(*predictions.of(index))
        value, censored = added["value"].to_numpy()[index], added["censored"].to_numpy()[index]
        just_below = np.ceil(value) - 1 if series.noise.is_count else value
        at_most[index] = np.nanmean(noise.cdf(np.where(censored, just_below, value)), axis=0)
        least = np.where(censored, added["at_least"].fillna(-np.inf).to_numpy()[index], value)
        under = least - 1 if series.noise.is_count else least
        at_least[index] = np.nanmean(noise.sf(under), axis=0)
    table = added[[*KEY, "value", "censored"]].assign(
        **quantiles(replicates.T),
        percentile=50 * (at_most + 1 - at_least),
        surprise=np.minimum(at_most, at_least) < SURPRISE,
    )
    return table.to_dict("records")


Measured = dict[str, tuple[float, float]]  # a value and its Monte Carlo error, NaN if unknown


def _moves(before: Measured, after: Measured) -> dict[str, dict[str, Any]]:
    moves = {}
    for name in filter(before.__contains__, after):
        (old, old_error), (new, new_error) = np.array([before[name], after[name]], dtype=float)
        error = np.hypot(old_error, new_error)
        moves[name] = {
            "before": old,
            "after": new,
            "monte_carlo_error": error,
            "moved": None if np.isnan(error) else abs(new - old) > MOVED * error,
        }
    return moves


def _median(row: Any, ess: float) -> tuple[float, float]:
    return row["q50"], MEDIAN_ERROR * (row["q75"] - row["q25"]) / np.sqrt(ess)


def _estimates(run: Run) -> Measured:
    rows = run.parameters.to_dict("records")
    if run.posterior is None:
        return {row["name"]: (row["value"], np.nan) for row in rows}
    return {row["name"]: _median(row, row["ess_bulk"]) for row in rows}


def _effective_draws(run: Run) -> float:
    """A cautious figure for anything computed from the projection's draws."""
    if run.posterior is None:
        return np.nan
    return 1 / (1 / run.parameters["ess_bulk"].min() + 1 / run.results.projection.draws)


def _answers(run: Run) -> Measured:
    count = _effective_draws(run)
    answers = {text: p for text, p in run.results.questions.items() if p is not None}
    return {text: (p, np.sqrt((p * (1 - p) + 1 / count) / count)) for text, p in answers.items()}


def _baseline(run: Run) -> pd.DataFrame:
    table = with_keys(run.projection).round({"start": 9, "end": 9})
    return table[(table["scenario"] == BASELINE) & (table["kind"] == "expected")]


def _projection_moves(earlier: Run, run: Run) -> dict[str, dict[str, Any]]:
    """Of each series, in the last period that both runs project."""
    old, new = _baseline(earlier), _baseline(run)
    moves = {}
    for name in run.results.study.series:
        shared = old.loc[old["series"] == name, KEY].merge(new[KEY]).tail(1)
        if len(shared):
            before, after = (
                {name: _median(shared.merge(table).iloc[0], _effective_draws(each))}
                for table, each in ((old, earlier), (new, run))
            )
            moves[name] = _moves(before, after)[name] | dict(shared.iloc[0][["start", "end"]])
    return moves
