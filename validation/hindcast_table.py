"""The hindcast's results: figures with their errors, and the targets that they must meet."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from validation.outcome import Outcome

# The least and the most that each figure of the forecast may be.
TARGETS = {
    "score": (0, 0.78),  # over last value's
    "held_95": (0.92, 0.98),
    "held_95_last_five": (0.90, 1),
    "held_50": (0.44, 0.58),
}
MIN_CONVERGED = 0.98
MAX_COST = {0.5: 1.5, 0.9: 4}  # quantiles of the time, over the demonstration's


def figures(results: pd.DataFrame, rows: pd.DataFrame) -> dict[str, tuple[float, float]]:
    """Each is a ratio of sums over series, with a standard error clustered by publisher."""
    last = results[results["method"] == "last value"].set_index("series")["score"]
    sums = rows.assign(last=rows["series"].map(last), one=1).groupby("publisher")
    sums, found = sums[[*TARGETS, "last", "one"]].sum(), {}
    for name in TARGETS:
        top, bottom = sums[name], sums["last" if name == "score" else "one"]
        ratio = top.sum() / bottom.sum()
        found[name] = ratio, np.sqrt(len(sums)) * (top - ratio * bottom).std() / bottom.sum()
    return found


def tables(results: pd.DataFrame) -> Iterator[str]:
    scored, ours = results.dropna(subset="score"), results[results["method"] == "forecast"]
    for column, rows in (("method", scored), ("verdict", ours), ("publisher", ours)):
        table = {
            name: {"series": len(part)}
            | {
                key: f"{value:.3f} ± {error:.3f}".removesuffix(" ± nan")
                for key, (value, error) in figures(results, part).items()
            }
            for name, part in rows.groupby(column)
        }
        yield pd.DataFrame(table).T.rename_axis(columns=column).to_string()


def outcomes(results: pd.DataFrame, errors: float = 0) -> Iterator[Outcome]:
    """Each target is widened by so many standard `errors`."""
    methods = dict(list(results.groupby("method")))
    ours, demonstration = methods.pop("forecast"), methods.pop("demonstration", None)
    found = figures(results, ours)
    for name, (value, error) in found.items():
        low, high = TARGETS[name] + errors * error * np.array([-1, 1])
        detail = f"{value:.3f} on {len(ours)} series, of {max(low, 0):.3f} to {high:.3f} allowed"
        yield Outcome(f"hindcast, {name}", low <= value <= high, detail)
    converged = np.mean(ours["status"] == "converged")
    yield Outcome("hindcast, converged", converged >= MIN_CONVERGED, f"{converged:.1%} of the fits")
    for name in filter(lambda name: name.startswith("Auto"), methods):
        theirs = figures(results, methods[name])["score"][0]
        detail = f"{found['score'][0]:.3f} against {theirs:.3f}"
        yield Outcome(f"hindcast, beats {name}", found["score"][0] < theirs, detail)
    for share, most in MAX_COST.items() if demonstration is not None else ():
        cost = ours["seconds"].quantile(share) / demonstration["seconds"].median()
        detail = f"{cost:.2f} times the demonstration, of {most} allowed"
        yield Outcome(f"hindcast, time of {share:.0%} of the fits", cost <= most, detail)
