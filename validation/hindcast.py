"""`make hindcast`: fit the start of each real series, forecast the rest, and score it.

Each series is fitted in `zimbabwe`, with the defaults. All that its forecast has learned from real
series, the prior odds included, is learned again without its publisher. The fits are kept, so a
run that is stopped goes on where it was, and their forecasts are made afresh by `project`.
"""

import argparse
import json
import multiprocessing
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import fitting
from fitting.execution.settings import Settings
from fitting.forecast import fitted_trend
from fitting.forecast import wander as shipped
from fitting.store.files import write_run
from validation import hindcast_table, wander
from validation.hindcast_cases import SEED, SETS, Case, cases_of, last_value
from validation.outcome import Outcome, announce
from validation.real_series import COLUMNS, LEVELS, RealSeries, interval_score

DRAWS = 4096
TEACH_ODDS = ("allergy", "long")  # the sets that the prior odds are learned from
SLICE = 2  # series of each of those sets
Row = dict[str, Any]


def scores(case: Case, method: str, bands: Sequence[np.ndarray]) -> Row:
    """From `(periods, levels)` for each of its series. `usual` leaves out 2020 and 2021."""
    later = [each for _, each in case.parts.values()]
    values, band = np.concatenate([each.values for each in later]), np.vstack(bands)
    usual = ~np.concatenate([each.in_pandemic for each in later])
    held = (band[:, 0] <= values) & (values <= band[:, -1])
    return {"set": case.set, "publisher": case.publisher, "series": case.name, "method": method} | {
        "score": interval_score(values, band),
        "score_usual": interval_score(values[usual], band[usual]),
        "held_95": held.mean(),
        "held_95_usual": held[usual].mean(),
        "held_50": np.mean((band[:, 2] <= values) & (values <= band[:, 4])),
    }


def learned_file(case: Case, out: Path) -> Path:
    publisher = "nobody" if case.set == "simulated" else case.publisher
    return out / "learned" / f"{case.records} without {publisher}.csv"


def learn(cases: Sequence[Case], lessons: dict[str, wander.Lessons], out: Path) -> None:
    """Write what each case may know of real series, unless that is there already."""
    (out / "learned").mkdir(parents=True, exist_ok=True)
    for case in cases:
        if not (path := learned_file(case, out)).exists():
            wander.write(lessons[case.records].table(case.publisher), path)


@contextmanager
def knowing(case: Case, out: Path, odds: float = fitted_trend.LEARNED_ODDS) -> Iterator[None]:
    """The product, with what the case may know in place of the figures that it ships with."""
    with (
        mock.patch.object(shipped, "LEARNED", learned_file(case, out)),
        mock.patch.object(fitted_trend, "LEARNED_ODDS", odds),
    ):
        yield


def without_a_fit(case: Case, out: Path) -> list[Row]:
    """The scores of last value, and of the product's trend with no model beside it."""

    def trend_alone(past: RealSeries, later: RealSeries) -> np.ndarray:
        rng, history = np.random.default_rng(SEED), past.history
        found = fitted_trend.fit_trend(history, case.records, True, 1)
        _, trend, noise = found.paths(later.years, DRAWS, rng)
        counts = history.scale.sample(trend + noise, later.exposures[:, None], rng)
        return np.quantile(counts, LEVELS, axis=1).T

    with knowing(case, out):
        return [
            scores(case, name, [method(*part) for part in case.parts.values()])
            for name, method in (("last value", last_value), ("trend alone", trend_alone))
        ]


def keep_fit(case: Case, out: Path) -> None:
    """Fit it and keep the run, unless that is there already."""
    folder = out / case.set / case.name
    if folder.exists():
        return
    part = folder.with_name(f"{case.name}.part")
    shutil.rmtree(part, ignore_errors=True)
    part.mkdir(parents=True)
    with knowing(case, out):
        run = fitting.fit(case.study, case.data, jobs=1, population=case.population)
    write_run(run, part)
    part.rename(folder)
    print(f"{case.set}, {case.name}: {run.status}", file=sys.stderr, flush=True)


def keep_bayes_factor(case: Case, out: Path) -> None:
    """Keep the log of how much more probable the model made the past than the trend did."""
    path = out / case.set / f"{case.name}.json"
    if case.set in TEACH_ODDS and not path.exists():
        with knowing(case, out):
            weight = (
                fitting.project(out / case.set / case.name)
                .results.forecast["inhalant"]
                .model_weight
            )
            factor = logit(np.clip(weight, 1e-12, 1 - 1e-12)) + np.log(
                fitted_trend.trend_odds(True)
            )
        path.write_text(json.dumps({"publisher": case.publisher, "log_factor": factor}))


def learned_odds(out: Path, left_out: str = "") -> float:
    """How many real series the trend accounts for, for each that the model does.

    The model's share is found by expectation-maximisation from the kept Bayes factors, with one
    more series for each side. A publisher counts for no more series than in `make wander`.
    """
    kept = [json.loads(p.read_text()) for name in TEACH_ODDS for p in (out / name).glob("*.json")]
    table = pd.DataFrame(kept, columns=["publisher", "log_factor"]).query("publisher != @left_out")
    counts = np.minimum(1, wander.MOST_WEIGHT / table.groupby("publisher").transform("size"))
    share = 0.5
    for _ in range(200):
        weights = expit(table["log_factor"].to_numpy(float) + logit(share))
        share = (np.dot(counts, weights) + 1) / (counts.sum() + 2)
    return float((1 - share) / share)


def with_its_fit(case: Case, out: Path, odds: float) -> list[Row]:
    """The scores of the product's forecast, and of the model alone."""
    with knowing(case, out, odds):
        run = fitting.project(out / case.set / case.name)

    def bands(table: pd.DataFrame) -> Iterator[np.ndarray]:
        for name, (_, later) in case.parts.items():
            own = table[(table["scenario"] == "baseline") & (table["series"] == name)]
            apart = abs(own["start"].to_numpy() - later.starts[:, None])
            assert apart.min(axis=1).max() < 0.01, f"{case.name}: a period is not forecast"
            yield own[COLUMNS].to_numpy()[apart.argmin(axis=1)]

    weight = run.results.forecast["inhalant"].model_weight
    about = {"status": run.status, "verdict": run.verdict, "model_weight": weight, "odds": odds}
    return [
        scores(case, "forecast", list(bands(run.forecast))) | about,
        scores(case, "model alone", list(bands(run.projection.query("kind == 'observed'")))),
    ]


def peers(cases: Sequence[Case], python: str) -> Iterator[Row]:
    """Their scores. A yearly series with gaps is forecast for every year, and read at its own."""
    parts = [part for case in cases for part in case.parts.values()]
    rows = [np.rint((b.starts - a.starts[-1]) * a.per_year).astype(int) - 1 for a, b in parts]
    asked = [
        {"logs": np.log(np.maximum(past.values, 0.5)).tolist(), "per_year": past.per_year}
        | {"ahead": int(ahead[-1]) + 1}
        for (past, _), ahead in zip(parts, rows, strict=True)
    ]
    script = Path(__file__).with_name("peer_forecasts.py")
    answer = subprocess.check_output([python, script], input=json.dumps(asked).encode())
    answers = zip(json.loads(answer), rows, strict=True)
    for case in cases:
        own = [next(answers) for _ in case.parts]
        for method in own[0][0]:
            yield scores(case, method, [np.exp(found[method])[ahead] for found, ahead in own])


def each_of(task: Callable, jobs: int, cases: Sequence[Case], out: Path, *more: Sequence) -> list:
    if jobs == 1:
        return list(map(task, cases, [out] * len(cases), *more))
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(task, cases, [out] * len(cases), *more))


def lessons_from(folder: Path) -> dict[str, wander.Lessons]:
    return {records: wander.Lessons(folder, records) for records in wander.RECORDS}


def seeded_slice(folder: Path) -> Iterator[Outcome]:
    """The trend alone meets the targets on every yearly series, with no allowance for error. The
    whole product, with the odds that it ships with, does about as well on the first few."""
    sets, jobs = [cases_of(name, folder) for name in TEACH_ODDS], Settings().cores
    every, few = (sum((cases[:count] for cases in sets), []) for count in (None, SLICE))
    with tempfile.TemporaryDirectory() as scratch:
        learn(every, lessons_from(folder), out := Path(scratch))
        found = each_of(without_a_fit, 1, every, out)
        each_of(keep_fit, jobs, few, out)
        found += each_of(with_its_fit, 1, few, out, [fitted_trend.LEARNED_ODDS] * len(few))
    results = pd.DataFrame([row for rows in found for row in rows])
    yield from hindcast_table.outcomes(results, "trend alone")
    yield from hindcast_table.beside_the_trend(results)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.hindcast", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the real series")
    parser.add_argument(
        "sets",
        nargs="*",
        default=SETS,
        metavar="SET[=N]",
        help=f"of {', '.join(SETS)}. With N, only its first N series are fitted",
    )
    parser.add_argument("--peers", help="a Python that has statsforecast and chronos-forecasting")
    parser.add_argument("--jobs", type=int, default=Settings().cores)
    parser.add_argument("--out", type=Path, default=Path("reports", "hindcast"))
    given = parser.parse_args()
    out, jobs, sets, lessons = given.out, given.jobs, {}, lessons_from(given.folder)
    for name, _, count in (each.partition("=") for each in given.sets):
        if name not in SETS or not (count or "0").isdecimal():
            parser.error(f"a set is one of {', '.join(SETS)}, or such as long=40")
        cases = cases_of(name, given.folder)
        sets[name] = cases, cases[: int(count) if count else None]

    for cases, fitted in sets.values():
        learn(cases, lessons, out)
        each_of(keep_fit, jobs, fitted, out)
        each_of(keep_bayes_factor, jobs, fitted, out)
    for name, (cases, fitted) in sets.items():
        if given.peers and not (path := out / f"{name}-peers.csv").exists():
            pd.DataFrame(peers(cases, given.peers)).to_csv(path, index=False)
        found = each_of(without_a_fit, jobs, cases, out)
        odds = [learned_odds(out, case.publisher) for case in fitted]
        found += each_of(with_its_fit, jobs, fitted, out, odds)
        table = pd.DataFrame([row for rows in found for row in rows])
        table.to_csv(out / f"{name}.csv", index=False)

    kept = [path for name in SETS for path in sorted(out.glob(f"{name}*.csv"))]
    results = pd.concat(map(pd.read_csv, kept), ignore_index=True).astype({"series": str})
    print(*hindcast_table.tables(results), sep="\n\n", end="\n\n")
    print(f"From every publisher, the odds are {learned_odds(out):.1f} to 1 on the trend.\n")
    return announce("hindcast", hindcast_table.outcomes(results, "forecast"))


if __name__ == "__main__":
    sys.exit(main())
