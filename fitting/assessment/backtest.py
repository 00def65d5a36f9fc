"""Rolling-origin backtests: refit on the earlier data, forecast the rest, and score it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fitting.assessment.baselines import BASELINES, MIN_HISTORY
from fitting.assessment.refits import Refit, refit
from fitting.compiled.cache import our_cache_folder
from fitting.design.definition import Design
from fitting.design.hidden import hide, limits
from fitting.design.levels import middles
from fitting.design.steps import is_measured, shares_after
from fitting.execution.progress import Progress, Update
from fitting.execution.settings import Settings
from fitting.execution.streams import Stream
from fitting.forecast.averaging import forecasters
from fitting.inference.sampling.chain import subsample
from fitting.problem.problem import Problem
from fitting.study.definition import Series
from fitting.summary.checks import Backtest, Cut, Scores
from fitting.summary.quantiles import quantiles

with our_cache_folder():  # it compiles on import, and fails if it finds nowhere to save the code
    import scoringrules

ORIGINS = 4
DRAWS = 4096
MODEL, FORECAST = "model", "forecast"
RIVALS = (MODEL, *BASELINES)


def backtest(problem: Problem, settings: Settings, progress: Progress) -> Backtest:
    """For each series and method: the mean CRPS, and the coverage of its 95% bands."""
    origins = _origins(problem.design)
    refits, forecasts = [], []
    for number, origin in enumerate(origins, start=1):
        progress(Update(f"Backtest: refit {number} of {len(origins)}", number, len(origins)))
        past, future = _split(problem.design, origin)
        fit = refit(problem, past, settings)
        refits.append(Cut.of(origin=origin, status=fit.status, shortfalls=fit.shortfalls))
        if fit.draws.size:
            rng = Stream.BACKTEST.of(settings.seed)
            found = _forecasts(problem, fit, past, future, rng)
            forecasts += [{"origin": origin} | forecast for forecast in found]
    return Backtest.of(series=_scores(forecasts), refits=refits, forecasts=forecasts)


def _split(design: Design, origin: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What was known at `origin`, and what can be forecast. A period across it is in neither.

    Nor is what follows a declared step whose size was not yet known: no method could forecast it.
    """
    table = design.table
    past = table[table["end"] <= origin]
    history = table["series"].map(past.groupby("series")["end"].nunique())
    later = (table["start"] >= origin) & (table["end"] > origin)
    periods = table[["start", "end"]].to_numpy(float)
    for step in (step for step in design.steps if not is_measured(step, past)):
        later &= (table["series"] != step.series) | (shares_after(step.at, periods) == 0)
    return past, table[later & (history >= MIN_HISTORY)]


def _origins(design: Design) -> list[float]:
    """Evenly through the second half of the data."""
    ends = np.unique(design.table["end"])
    first = max(MIN_HISTORY, len(ends) // 2) - 1
    if first >= len(ends) - 1:
        return []
    chosen = np.unique(np.linspace(first, len(ends) - 1, ORIGINS, endpoint=False).astype(int))
    return [float(end) for end in ends[chosen] if len(_split(design, end)[1])]


def _forecasts(
    problem: Problem, fit: Refit, past: pd.DataFrame, future: pd.DataFrame, rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    # A later survey's standard error was not known at the origin: take a typical earlier one.
    relative = [series.name for series in problem.design.series if series.noise.relative]
    unit = problem.table["value"].where(problem.table["series"].isin(relative), 1.0)
    typical = (past["se"] / unit).groupby(problem.table["series"]).median()
    ahead = problem.restricted(future.assign(se=future["series"].map(typical) * unit))
    draws = subsample(fit.draws, DRAWS)
    predictions = ahead.predict(draws[np.arange(DRAWS) % len(draws)], 1e-8)
    modelled = ahead.replicate(predictions, rng).T
    averaged = forecasters(fit.problem, fit.draws, rng) if len(draws) > 1 else {}

    for series, rows in ahead.parts:
        targets, known = ahead.table.iloc[rows], past[past["series"] == series.name]
        size = targets["n"].to_numpy() if series.noise.out_of_n else np.ones(len(rows))
        samples = {MODEL: modelled[rows], **_baselines(problem.design, series, known, targets)}
        if averaged:
            own = {MODEL: predictions.at(rows)}
            drawn, _ = averaged[series.name].draw(targets, own, np.zeros(DRAWS), rng)
            samples[FORECAST] = size[:, None] * drawn[MODEL]
        # Outcomes that the file would not tell apart are scored as one, the most they may be.
        every = problem.rows_of(series)
        values = limits(series, targets)[1] / size  # a binomial is scored as a share
        shown = {k: (hide(series, every, targets, v.T)[1] / size).T for k, v in samples.items()}
        for i, target in enumerate(targets.itertuples()):
            yield {"series": series.name, "start": target.start, "end": target.end} | {
                "value": values[i],
                "censored": target.censored,
                **{method: _score(values[i], sample[i]) for method, sample in shown.items()},
            }


def _baselines(
    design: Design, series: Series, past: pd.DataFrame, future: pd.DataFrame
) -> dict[str, np.ndarray]:
    """They forecast rates, so that a longer period or a larger survey does not mislead them."""
    values = middles(past)
    before, after = design.exposures(series, past), design.exposures(series, future)
    counts, shares = series.noise.is_count, series.noise.out_of_n
    # A few values can line up by luck; the baselines may not be surer than the known noise.
    noise = np.nan_to_num(past["se"].to_numpy())
    if counts:
        noise = np.sqrt(values * (1 - shares * values / before))
    floor = float(np.median(noise / before))
    times, later = ((table["start"] + table["end"]).to_numpy() / 2 for table in (past, future))
    lowest = 0 if values.min() >= 0 else -np.inf
    return {
        name: after[:, None]
        * method(times, values / before, later, floor).clip(lowest, 1 if shares else np.inf)
        for name, method in BASELINES.items()
    }


def _score(value: float, sample: np.ndarray) -> dict[str, Any]:
    """A forecast with no solution for most draws is infinitely bad, not left out."""
    solved = sample[np.isfinite(sample)]
    if 2 * len(solved) < len(sample):
        return quantiles(np.array([np.nan])) | {"crps": np.inf, "covered": False}
    band = quantiles(solved)
    crps = float(scoringrules.crps_ensemble(value, solved, backend="numpy"))  # compiles nothing
    return band | {"crps": crps, "covered": bool(band["q2.5"] <= value <= band["q97.5"])}


def _scores(forecasts: list[dict[str, Any]]) -> dict[str, Scores]:
    scores = {}
    for name in dict.fromkeys(forecast["series"] for forecast in forecasts):
        own = [forecast for forecast in forecasts if forecast["series"] == name]
        methods = [method for method in (*RIVALS, FORECAST) if method in own[0]]
        crps, coverage = (
            {method: float(np.mean([each[method][key] for each in own])) for method in methods}
            for key in ("crps", "covered")
        )
        best = min(RIVALS, key=crps.__getitem__)
        scores[name] = Scores.of(forecasts=len(own), crps=crps, coverage=coverage, best=best)
    return scores
