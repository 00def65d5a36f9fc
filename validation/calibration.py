"""Simulation-based calibration of the whole pipeline (Talts et al. 2018, arXiv:1804.06788).

Parameters are drawn from the priors of `zimbabwe`, and counts from them with scipy alone. If the
posterior is right, the truth's rank among its draws is uniform. That needs priors which do not
depend on the data, so the levels are fixed.
"""

import argparse
import copy
import multiprocessing
import sys
import tomllib
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import odeint

from fitting.design.join import read_design
from fitting.execution.settings import Settings
from fitting.files import bundled
from fitting.results.run import Run
from fitting.study.file import build_study
from fitting.workflows.pipeline import compute

STUDY = bundled.studies()["zimbabwe"]
DOCUMENT = tomllib.loads(STUDY.read_text(encoding="utf-8"))
# The medians for a clinic whose levels are 100 for food and 100 for inhalants.
for _name, _median in {"Lambda_h": 10, "S_0": 200, "X_f_0": 100, "X_i_0": 100}.items():
    DOCUMENT["estimate"][_name]["median"] = _median
SERIES = ("food", "inhalant")
FIRST_YEAR, YEARS, HORIZON = 2010, 8, 20

# Fixed before any run. The rank tests share this level by Bonferroni's correction, and so do the
# coverage tests: a correct pipeline fails one or the other at most once in twenty.
LEVEL = 0.025
MIN_CONVERGED = 0.98
SEED = 1

Values = dict[str, float]


@dataclass(frozen=True)
class Outcome:
    status: str
    ranks: Values = field(default_factory=dict)  # between 0 and 1
    covered: dict[str, bool] = field(default_factory=dict)
    detail: str = ""


def yearly_means(p: Values, years: int) -> np.ndarray:
    """The integrals of X_f and X_i over each year: `(years, series)`."""

    def rates(y: np.ndarray, _: float) -> list[float]:
        s, x_f, x_i, a_f, a_i = y[:5]
        food, inhalant = p["beta1"] * s * a_f, p["beta2"] * s * a_i
        return [
            p["Lambda_h"] - food - inhalant - p["mu"] * s,
            food - (p["mu"] + p["gamma1"]) * x_f,
            inhalant - (p["mu"] + p["gamma2"]) * x_i,
            p["Lambda_f"] - p["v_f"] * a_f,
            p["Lambda_i"] - p["v_i"] * a_i,
            x_f,
            x_i,
        ]

    start = [*(p[f"{state}_0"] for state in ("S", "X_f", "X_i", "A_f", "A_i")), 0, 0]
    solution = odeint(rates, start, np.arange(years + 1), rtol=1e-9, atol=1e-9, mxstep=50_000)
    return np.diff(solution[:, 5:], axis=0)


def counts_around(means: np.ndarray, p: Values) -> stats.rv_discrete:
    return stats.nbinom(p["dispersion"], p["dispersion"] / (p["dispersion"] + means))


def simulate(rng: np.random.Generator) -> tuple[Values, np.ndarray, pd.DataFrame]:
    """Parameters from the priors, with their expected counts and their counts to the horizon."""
    assert all(
        entry.keys() - {"about"} == {"prior", "median", "sigma"}
        for entry in DOCUMENT["estimate"].values()
    ), "only plain lognormal priors are simulated"
    truth = {
        name: entry["median"] * np.exp(entry["sigma"] * rng.standard_normal())
        for name, entry in DOCUMENT["estimate"].items()
    }
    means = yearly_means(truth, YEARS + HORIZON)
    table = pd.DataFrame(counts_around(means, truth).rvs(random_state=rng), columns=SERIES)
    return truth, means, table.assign(year=FIRST_YEAR + np.arange(len(table)), simulated="true")


def trial(index: int, wrong: bool, max_minutes: float) -> Outcome:
    """Simulate one data set and fit it. The `wrong` fit takes the counts to be Poisson."""
    rng = np.random.default_rng([SEED, index])
    truth, means, table = simulate(rng)
    counts, table = table[list(SERIES)].to_numpy(), table[:YEARS]
    document = copy.deepcopy(DOCUMENT)
    for series in document["observe"].values() if wrong else ():
        series["dispersion"] = "1e6 * dispersion"
    try:
        inputs = read_design(build_study(document, str(STUDY)), table)
        run = compute(inputs, Settings(seed=index, max_minutes=max_minutes, jobs=1))
    except Exception as error:  # whatever the cause, a user would have had no answer
        return Outcome("failed", detail=repr(error))
    ranks = _ranks(run, truth, counts[:YEARS], rng)
    covered = _covered(run, {"expected": means[-1], "observed": counts[-1]})
    return Outcome(run.status, ranks, covered, " ".join(run.summary["shortfalls"]))


def _ranks(run: Run, truth: Values, counts: np.ndarray, rng: np.random.Generator) -> Values:
    """Among the last draw of each walker, since ranks need draws that are nearly independent."""

    def quantities(p: Values) -> Values:
        means = yearly_means(p, YEARS + HORIZON)
        # The likelihood's rank exposes a fit that ignores the data, which no parameter's does.
        likelihood = counts_around(means[:YEARS], p).logpmf(counts).sum()
        ends = {f"{name} at year {HORIZON}": x for name, x in zip(SERIES, means[-1], strict=True)}
        return p | ends | {"log likelihood": likelihood}

    assert run.posterior is not None
    last = pd.DataFrame({name: run.posterior["posterior"][name].values[:, -1] for name in truth})
    draws = pd.DataFrame(map(quantities, last.to_dict("records")))
    return {
        name: (np.sum(draws[name] < value) + rng.random()) / (len(draws) + 1)
        for name, value in quantities(truth).items()
    }


def _covered(run: Run, truths: dict[str, np.ndarray]) -> dict[str, bool]:
    bands = run.projection.set_index(["scenario", "series", "kind", "end"]).sort_index()
    return {
        f"{series}, {kind}": bool(band["q2.5"] <= value <= band["q97.5"])
        for kind, values in truths.items()
        for series, value in zip(SERIES, values, strict=True)
        for band in [bands.loc["baseline", series, kind, FIRST_YEAR + YEARS + HORIZON]]
    }


def rank_tests(outcomes: list[Outcome]) -> pd.DataFrame:
    """Kolmogorov-Smirnov p-values: of the ranks, for bias, and of the ranks folded about the
    middle, for intervals that are too wide or too narrow."""
    ranks = pd.DataFrame([outcome.ranks for outcome in outcomes if outcome.ranks])
    table = pd.DataFrame(
        {
            "p, location": {k: stats.kstest(x, "uniform").pvalue for k, x in ranks.items()},
            "p, spread": {
                k: stats.kstest(abs(2 * x - 1), "uniform").pvalue for k, x in ranks.items()
            },
        }
    )
    return table.assign(passes=table.min(axis=1) >= LEVEL / max(table.size, 1))


def coverage_tests(outcomes: list[Outcome]) -> pd.DataFrame:
    """Exact binomial tests. A failed fit covers nothing."""
    rows = {}
    for name in (f"{series}, {kind}" for kind in ("expected", "observed") for series in SERIES):
        hits = sum(outcome.covered.get(name, False) for outcome in outcomes)
        # A band of whole numbers rightly holds somewhat more than 95%.
        side = "less" if name.endswith("observed") else "two-sided"
        p = stats.binomtest(hits, len(outcomes), 0.95, side).pvalue
        rows[name] = {"covered": hits, "share": hits / len(outcomes), "p": p}
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.assign(passes=table["p"] >= LEVEL / len(table))


def experiment(sets: int, wrong: bool, jobs: int, max_minutes: float) -> list[Outcome]:
    outcomes = []
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        for outcome in pool.map(partial(trial, wrong=wrong, max_minutes=max_minutes), range(sets)):
            outcomes.append(outcome)
            print(f"{len(outcomes)} of {sets}: {outcome.status}", file=sys.stderr, flush=True)
    return outcomes


def report(title: str, outcomes: list[Outcome]) -> tuple[bool, bool, float]:
    """Print the tests. Returns whether the ranks and the coverage pass, and the share converged."""
    converged = sum(outcome.status == "converged" for outcome in outcomes)
    print(f"\n{title}: {len(outcomes)} SIMULATED data sets, of which {converged} converged")
    for index, outcome in enumerate(outcomes):
        if outcome.status != "converged":
            print(f"  set {index}: {outcome.status}. {outcome.detail}")
    ranks, coverage = rank_tests(outcomes), coverage_tests(outcomes)
    for heading, table in (
        (f"Uniform ranks (each p at least {LEVEL} / {2 * len(ranks)})", ranks),
        (f"95% bands at year {HORIZON} (each p at least {LEVEL} / {len(coverage)})", coverage),
    ):
        print(f"\n{heading}\n{table.to_string(float_format='{:.3g}'.format)}", flush=True)
    return ranks["passes"].all(), coverage["passes"].all(), converged / len(outcomes)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.calibration", description=__doc__)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--wrong-sets", type=int, default=24, help="0 skips the wrong likelihood")
    parser.add_argument("--jobs", type=int, default=Settings().cores)
    parser.add_argument("--max-minutes", type=float, default=Settings().max_minutes)
    given = parser.parse_args()
    if given.sets < 1 or given.jobs < 1:
        parser.error("--sets and --jobs should be 1 or more")

    outcomes = experiment(given.sets, False, given.jobs, given.max_minutes)
    uniform, covering, converged = report("The right likelihood", outcomes)
    checks = {
        "ranks are uniform": uniform,
        "bands cover the truth": covering,
        f"at least {MIN_CONVERGED:.0%} of fits converge": converged >= MIN_CONVERGED,
    }
    if given.wrong_sets > 0:
        # Its fits can be slow to converge, and need not.
        outcomes = experiment(given.wrong_sets, True, given.jobs, min(given.max_minutes, 0.5))
        uniform, *_ = report("A wrong likelihood, Poisson for negative binomial", outcomes)
        checks["the ranks catch the wrong likelihood"] = not uniform
    print("", *(f"{'pass' if ok else 'FAIL'}: {text}" for text, ok in checks.items()), sep="\n")
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
