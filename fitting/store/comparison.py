"""Rank saved runs on the same observations by leave-one-out cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fitting.assessment.loo import MAX_PARETO_K, sum_with_error, with_exact
from fitting.design.calendar import SLACK
from fitting.distributions.noise import NOISES
from fitting.errors import InputError
from fitting.execution.status import CONVERGED
from fitting.files.plain_files import plain
from fitting.results.run import Run, keyed_tables
from fitting.store.files import RunLike, as_run
from fitting.wording import listing, number, period

# A gap is clear beyond two standard errors, unless it is so small that they are unreliable.
CLEAR_ERRORS, CLEAR_GAP = 2, 4


@dataclass(frozen=True)
class Comparison:
    ranking: list[dict[str, Any]]  # best first, as `--json` prints it
    runs: list[Run]  # in the same order

    @property
    def converged(self) -> bool:
        return all(run.status == CONVERGED for run in self.runs)

    @property
    def simulated(self) -> bool:
        return any(row["simulated_data"] for row in self.ranking)


def compare(*runs: RunLike) -> pd.DataFrame:
    """The runs, best first, with the columns that `allerfit compare --json` prints.

    Args:
        runs: Two or more on the same observations, or their folders. One that has no folder is
            called `run 1`, `run 2` and so on.
    """
    return pd.DataFrame(compare_runs(runs).ranking)


def compare_runs(folders: Sequence[RunLike]) -> Comparison:
    """Raises `InputError` unless the runs' scores mean the same thing."""
    if len(folders) < 2:
        raise InputError("name two or more runs to compare")
    runs = [
        replace(keyed_tables(run), folder=run.folder or Path(f"run {number}"))
        for number, run in enumerate(map(as_run, folders), start=1)
    ]
    faults = [
        f"{run.folder}: has no draws to cross-validate; fit it again without --method lsq"
        for run in runs
        if run.posterior is None
    ]
    faults += [fault for run in runs[1:] if (fault := _mismatch(runs[0], run))]
    if faults:
        raise InputError(*faults)

    tables = {
        run: with_exact(
            run.observations, run.results.exact_loo.refits if run.results.exact_loo else []
        )
        for run in runs
    }
    runs.sort(key=lambda run: -tables[run]["elpd_loo"].sum())
    ranking = []
    for run in runs:
        scores, best = (tables[each]["elpd_loo"].to_numpy() for each in (run, runs[0]))
        (elpd, se), (gap, gap_se) = sum_with_error(scores), sum_with_error(scores - best)
        before, after = (
            np.sum(table["pareto_k"] > MAX_PARETO_K) for table in (run.observations, tables[run])
        )
        ranking.append(
            {"run": str(run.folder), "elpd": elpd, "se": se, "elpd_diff": gap, "se_diff": gap_se}
            | {"clearly_worse": -gap > max(CLEAR_ERRORS * gap_se, CLEAR_GAP)}
            | {"high_pareto_k": after, "exact_refits": before - after, "verdict": run.verdict}
            | {key: getattr(run.results, key) for key in ("status", "simulated_data", "title")}
        )
    return Comparison(plain(ranking), runs)


def _mismatch(first: Run, other: Run) -> str | None:
    ours, theirs = first.observations, other.observations
    different = f"{other.folder}: was fitted to other data than {first.folder}"
    advice = "fit both to the same file"
    if list(ours["series"]) != list(theirs["series"]):
        held = [
            listing(
                f"{count} of `{name}`" for name, count in table.groupby("series").size().items()
            )
            for table in (theirs, ours)
        ]
        return f"{different}: its observations are {held[0]}, not {held[1]}; {advice}"

    for a, b in zip(ours.itertuples(), theirs.itertuples(), strict=True):
        # One study may read a value as an instant, and the other as the period around it.
        if a.start == a.end or b.start == b.end:
            coincide = max(a.start, b.start) <= min(a.end, b.end) + SLACK
        else:
            coincide = abs(a.start - b.start) + abs(a.end - b.end) <= SLACK
        values = [a.value, a.below], [b.value, b.below]
        if not (coincide and np.allclose(*values, rtol=1e-9, atol=0, equal_nan=True)):
            found, wanted = (
                f"{number(np.fmax(x.value, x.below), 10)} in {period(x.start, x.end)}"
                for x in (b, a)
            )
            return f"{different}: its `{a.series}` has {found}, not {wanted}; {advice}"

    for name in ours["series"].unique():
        noises = [run.results.study.series[name].noise for run in (other, first)]
        if len({NOISES[noise].is_count for noise in noises}) > 1:
            return (
                f"{other.folder}: `{name}` has {noises[0]} noise, and in {first.folder} "
                f"{noises[1]}; the probability of a count cannot be compared with a density, so "
                "give both runs noise for counts, or neither"
            )
    return None
