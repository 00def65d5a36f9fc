"""PEtab's test suite and benchmark collection.

`make validate` checks the likelihoods. With `OPTIMA=all` it also searches for each optimum.
"""

import argparse
import json
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from fitting.assessment.verdict import MOST
from fitting.design.join import read_design
from fitting.errors import InputError
from fitting.execution.budget import TimeBudget
from fitting.execution.settings import MAX_MINUTES, Settings
from fitting.execution.status import CONVERGED
from fitting.inference.estimation import estimate
from fitting.inference.optimisation.local_optimiser import POLISH, LocalOptimiser
from fitting.inference.optimisation.multistart import POLISH_STEPS
from fitting.problem.problem import Problem
from fitting.study.file import load_study
from fitting.workflows.evaluate import evaluate
from validation.hard_fits import CASES
from validation.outcome import Outcome, announce

SOURCES = "PEtab-dev/petab_test_suite and Benchmarking-Initiative/Benchmark-Models-PEtab, on GitHub"
SUITE_CASES, BENCHMARKS = 20, 21
ABSOLUTE, RELATIVE, REACHED = 0.01, 1e-7, 0.1  # in log likelihood
REQUIRED = ("Boehm", "Crauste", "Rahman", "Bertozzi", "Armistead", "oscillation-long", "scaling")
SEEDS, MISSES = 10, 1
RESULTS = Path("reports", "petab")


def answers(folder: Path) -> pd.Series:
    """The negative log likelihood of each benchmark at its nominal values, by first author."""
    table = pd.read_csv(folder / "answers.csv")
    return table.set_index(table["problem"].str.partition("_")[0])["nll"]


def problem_file(folder: Path, name: str) -> Path:
    return (
        CASES / name
        if (CASES / name).is_dir()
        else next(folder.glob(f"benchmarks/{name}_*/*.yaml"))
    )


def likelihoods(folder: Path) -> Iterator[Outcome]:
    cases = sorted(folder.glob("suite/*/*_solution.yaml"))
    if len(cases) < SUITE_CASES or len(list(folder.glob("benchmarks/*/*.yaml"))) < BENCHMARKS:
        yield Outcome(
            "PEtab", False, f"is not in {folder}; name its folder with PETAB=. See {SOURCES}"
        )
        return
    for path in cases:
        known, name = yaml.safe_load(path.read_bytes()), path.parent.name
        found = evaluate(load_study(path.with_name(f"_{name}.yaml")), None, {})
        simulated = pd.read_csv(path.with_name(known["simulation_files"][0]), sep="\t")[
            "simulation"
        ]
        errors = {
            "llh": abs(found["log_likelihood"] - known["llh"]),
            "chi2": abs(found["chi2"] - known["chi2"]),
            "simulations": max(abs(simulated - found["simulations"])),
        }
        passed = all(error <= known[f"tol_{key}"] for key, error in errors.items())
        yield Outcome(
            f"PEtab case {name}", passed, f"the worst error is {max(errors.values()):.0e}"
        )
    for name, known in answers(folder).items():
        try:
            error = (
                evaluate(load_study(problem_file(folder, name)), None, {})["log_likelihood"] + known
            )
        except InputError as fault:
            yield Outcome(name, False, str(fault))
            continue
        limit = max(ABSOLUTE, RELATIVE * abs(known))
        yield Outcome(
            name, abs(error) <= limit, f"the likelihood is {error:.1e} off, of {limit:.2g} allowed"
        )


def searched(folder: Path, name: str, seed: int, minutes: float, jobs: int | None) -> dict:
    """Least squares as `fit --method lsq` does it, with no report."""
    study = load_study(problem_file(folder, name))
    problem, began = Problem.of(read_design(study)), time.process_time()
    with threadpool_limits(1):
        found = estimate(problem, Settings("lsq", seed, jobs=jobs), TimeBudget(60 * minutes))
    if (CASES / name).is_dir():  # the optimum nearest to the truth
        truth = json.loads((CASES / name / "truth.json").read_bytes())
        fitted = zip(problem.names, found.best.values, strict=True)  # the truth may lack the noise
        start = np.array([truth.get(key, value) for key, value in fitted], dtype=float)
        optimiser = LocalOptimiser(problem)
        end = optimiser.climb(start, POLISH, POLISH_STEPS, logs=True)
        known = -optimiser.log_likelihood(end[None], POLISH)[0]
    else:
        known = answers(folder)[name]
    return {
        "problem": name,
        "seed": seed,
        "parameters": len(problem.names),
        "reference": known,
        "short_by": -found.best.log_likelihood - known,
        "starts": found.best.starts,
        "at_best": found.best.starts_at_best,
        "status": found.status,
        "cpu_seconds": time.process_time() - began,
    }


def optima(
    folder: Path, names: Sequence[str], seeds: int, minutes: float, jobs: int | None
) -> Iterator[Outcome]:
    """A required problem must be solved. Any other may fall short, but never with `converged` and
    nearly all its starts agreeing, which the verdict would present as sure."""
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in names:
        rows = []
        for seed in range(1, (seeds if name in REQUIRED else 1) + 1):
            rows.append(
                searched(folder, name, seed, MAX_MINUTES if name in REQUIRED else minutes, jobs)
            )
            (table := pd.DataFrame(rows)).to_csv(RESULTS / f"{name}.csv", index=False)
        short = table["short_by"] > REACHED
        sure = (table["status"] == CONVERGED) & (table["at_best"] >= MOST * table["starts"])
        passed = not (short & sure).any()
        passed &= name not in REQUIRED or short.sum() <= MISSES * len(table) // SEEDS
        middle = table.median(numeric_only=True)
        detail = (
            f"reached in {(~short).sum()} of {len(table)} seeds, and "
            f"{(table['status'] == CONVERGED).sum()} converged; in the median, "
            f"{middle['short_by']:.2f} short, {middle['at_best']:.0f} of {middle['starts']:.0f} "
            f"starts at the best, and {middle['cpu_seconds']:.0f} CPU seconds"
        )
        yield Outcome(f"the optimum of {name}", passed, detail)


def seeded_slice(folder: Path) -> Iterator[Outcome]:
    yield from likelihoods(folder)
    if (folder / "answers.csv").exists():
        yield from optima(folder, ("Boehm", "Rahman", "Bertozzi", "oscillation-long"), 1, 1, None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="default: all")
    parser.add_argument("--minutes", type=float, default=MAX_MINUTES, help="for each of the others")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    every = given.names or list(dict.fromkeys([*REQUIRED, *answers(given.folder).index]))
    raise SystemExit(
        announce("petab", optima(given.folder, every, SEEDS, given.minutes, given.jobs))
    )
