"""`make hindcast`: fit ten years of each real series, forecast the next twenty, and score it.

Each series is fitted as `inhalant` in `zimbabwe`, with the defaults. What its forecast knows of
how far series wander is learned from the other publishers alone.
"""

import argparse
import json
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import fitting
from fitting.execution.settings import Settings
from fitting.forecast import wander as shipped
from validation import hindcast_table, wander
from validation.outcome import Outcome, announce
from validation.real_series import COLUMNS, LEVELS, RealSeries, interval_score, read_series

WINDOW, FITTED = 30, 10  # years
SLICE, SEED = 10, 1
DEMONSTRATION_EVERY = 13  # series: it is timed among them, so that both meet the same load


def counts_of(series: RealSeries) -> np.ndarray:
    """The last years. Rates and percentages are multiplied by 100, to pass for counts."""
    return np.rint(series.values[-WINDOW:] * (1 if series.counted else 100))


def last_value(past: np.ndarray, ahead: int) -> np.ndarray:
    """A random walk in the logs, with Student's t: `(ahead, levels)`."""
    steps = np.diff(np.log(past))
    spread = np.sqrt(np.mean(steps**2) * np.arange(1, ahead + 1))
    return past[-1] * np.exp(np.outer(spread, stats.t.ppf(LEVELS, len(steps))))


def scores(series: RealSeries, method: str, bands: np.ndarray) -> dict:
    later = counts_of(series)[FITTED:]
    band = pd.DataFrame(bands[: len(later)], columns=COLUMNS)
    held = (band["q2.5"] <= later) & (later <= band["q97.5"])
    return {"publisher": series.publisher, "series": series.name, "method": method} | {
        "score": interval_score(later, band.to_numpy()),
        "held_95": held.mean(),
        "held_95_last_five": held.tail(5).mean(),
        "held_50": ((band["q25"] <= later) & (later <= band["q75"])).mean(),
    }


def trial(series: RealSeries | None, learned: Path) -> list[dict]:
    """The scores of one series, or with None the time of the demonstration."""
    shipped.LEARNED, data = learned, None
    if series:
        past = counts_of(series)[:FITTED]
        data = pd.DataFrame({"year": series.years[-WINDOW:][:FITTED], "inhalant": past})
    began = time.process_time()  # which other work on the machine disturbs least
    run = fitting.fit("zimbabwe", data, jobs=1)
    seconds = time.process_time() - began - run.summary["seconds"]["compile"]
    cost = {"seconds": seconds, "status": run.status}
    if not series:
        return [{"method": "demonstration", **cost}]
    own = "scenario == 'baseline' and series == 'inhalant'"
    model = run.projection.query(f"{own} and kind == 'observed'")[COLUMNS][FITTED:]
    return [
        scores(series, "forecast", run.forecast.query(own)[COLUMNS].to_numpy())
        | {**cost, "verdict": run.verdict}
        | {"model_weight": run.summary["forecast"]["inhalant"]["model_weight"]},
        scores(series, "model alone", model.to_numpy()),
        scores(series, "last value", last_value(past, WINDOW - FITTED)),
    ]


def trials(
    every: Sequence[RealSeries], chosen: Sequence[RealSeries], jobs: int, timed: bool
) -> Iterator[list[dict]]:
    evidences = [(series.publisher, wander.evidence(series)) for series in every]
    with tempfile.TemporaryDirectory() as scratch:
        learned, tasks = {}, []
        for number, publisher in enumerate({series.publisher for series in chosen}):
            learned[publisher] = Path(scratch, f"{number}.csv")
            others = [found for source, found in evidences if source != publisher]
            wander.write(wander.learn(others), learned[publisher], every)
        for number, series in enumerate(chosen):
            if timed and number % DEMONSTRATION_EVERY == DEMONSTRATION_EVERY // 2:
                tasks.append((None, shipped.LEARNED))
            tasks.append((series, learned[series.publisher]))
        with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
            yield from pool.map(trial, *zip(*tasks, strict=True))


def peers(chosen: Sequence[RealSeries], python: str) -> Iterator[dict]:
    """statsforecast needs older libraries than we do, so it has an interpreter of its own."""
    asked = {"logs": [np.log(counts_of(series)[:FITTED]).tolist() for series in chosen]}
    answer = subprocess.check_output(
        [python, Path(__file__).with_name("peer_forecasts.py")],
        input=json.dumps(asked | {"ahead": WINDOW - FITTED}).encode(),
    )
    for series, found in zip(chosen, json.loads(answer), strict=True):
        yield from (scores(series, method, np.exp(bands)) for method, bands in found.items())


def seeded_slice(folder: Path) -> Iterator[Outcome]:
    """A few of the series, against the same targets less the error of so few."""
    every = read_series(folder)
    chosen = [every[i] for i in np.random.default_rng(SEED).permutation(len(every))[:SLICE]]
    rows = [row for found in trials(every, chosen, Settings().cores, False) for row in found]
    return hindcast_table.outcomes(pd.DataFrame(rows), errors=3)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.hindcast", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds long_series.csv")
    parser.add_argument("--peers", help="a Python that has statsforecast")
    parser.add_argument("--jobs", type=int, default=Settings().cores)
    parser.add_argument("--out", type=Path, default=Path("reports", "hindcast.csv"))
    given = parser.parse_args()
    every = read_series(given.folder)
    rows = list(peers(every, given.peers)) if given.peers else []
    given.out.parent.mkdir(parents=True, exist_ok=True)
    for found in trials(every, every, given.jobs, True):
        rows += found
        pd.DataFrame(rows).to_csv(given.out, index=False)
        first = found[0]
        print(f"{first.get('series', first['method'])}: {first['status']}", file=sys.stderr)
    results = pd.DataFrame(rows)
    print(*hindcast_table.tables(results), sep="\n\n", end="\n\n")
    return announce("hindcast", hindcast_table.outcomes(results))


if __name__ == "__main__":
    sys.exit(main())
