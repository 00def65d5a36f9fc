"""Problems with a known posterior. Their studies are ours; data and answers are read."""

import io
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import fitting
from validation.outcome import Outcome

STUDIES = {
    "us_children": "us-children",
    **{path.parent.name: str(path) for path in Path(__file__).parent.glob("studies/*/study.toml")},
}
SEEDS = (1, 2, 3)
LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
SHARE_TOLERANCES = np.array([0.018, 0.05, 0.05, 0.05, 0.018])  # of the draws below each quantile
# A table to two decimals was itself made from about this many effective draws, so its last digit
# carries Monte Carlo error. Allow its rounding, and three standard errors of that.
PUBLISHED_ESS, ROUNDING, STANDARD_ERRORS = 2600, 0.005, 3


def check(problem: Path) -> Iterator[Outcome]:
    for seed in SEEDS:
        run = fitting.fit(STUDIES[problem.name], problem / "data.csv", seed=seed)
        draws = {name: x.values.ravel() for name, x in run.posterior["posterior"].data_vars.items()}
        worst = miss(problem, draws)
        detail = f"{run.status}; the worst figure is off by {worst:.2f} of its limit"
        if (problem / "projection.csv").exists():
            projected = _projection_miss(problem, run)
            worst, detail = (
                max(worst, projected),
                f"{detail}, and the projection by {projected:.2f}",
            )
        yield Outcome(
            f"{problem.name}, seed {seed}", run.status == "converged" and worst <= 1, detail
        )


def miss(problem: Path, draws: Mapping[str, np.ndarray]) -> float:
    """The largest difference from the known posterior, as a share of what is allowed."""
    if known := known_quantiles(problem):
        return max(share_miss(draws[name], quantiles) for name, quantiles in known.items())
    return _digits_miss(problem, draws)


def known_quantiles(problem: Path) -> dict[str, np.ndarray]:
    """At `LEVELS`, under our names for the parameters; none if the problem has no such file."""
    if not (problem / "posterior.csv").exists():
        return {}
    table = pd.read_csv(problem / "posterior.csv", index_col=0).filter(regex="^q")
    return {re.sub(r"(?<=[a-z])0$", "_0", name): row.to_numpy() for name, row in table.iterrows()}


def share_miss(draws: np.ndarray, quantiles: np.ndarray) -> float:
    """For the five `LEVELS`."""
    shares = np.mean(draws[:, None] < quantiles, axis=0)
    return float(np.max(abs(shares - LEVELS) / SHARE_TOLERANCES))


def _projection_miss(problem: Path, run: fitting.Run) -> float:
    draws = run.posterior["projection"]["expected"]
    return max(
        share_miss(
            draws.values[(draws["series"] == series) & (draws["start"] == start)][0], row.to_numpy()
        )
        for (series, start), row in pd.read_csv(
            problem / "projection.csv", index_col=[0, 1]
        ).iterrows()
    )


def _digits_miss(problem: Path, draws: Mapping[str, np.ndarray]) -> float:
    lines = re.findall(r"(?m)^\|(?!-)(.+)\|$", (problem / "problem.md").read_text(encoding="utf-8"))
    table = pd.read_csv(io.StringIO("\n".join(lines).replace(" ", "")), sep="|", index_col=0)
    rng, worst = np.random.default_rng(0), 0.0

    def figures(x: np.ndarray) -> np.ndarray:
        return np.array([x.mean(axis=-1), x.std(axis=-1), *np.quantile(x, LEVELS, axis=-1)])

    for name, published in table.iterrows():
        error = figures(rng.choice(draws[name], (200, PUBLISHED_ESS))).std(axis=1)
        gaps = abs(figures(draws[name]) - published.to_numpy())
        worst = max(worst, float(np.max(gaps / (ROUNDING + STANDARD_ERRORS * error))))
    return worst
