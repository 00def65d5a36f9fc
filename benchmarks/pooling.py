"""Pooled fits: Ontario's health units beside Stan, and the cost as simulated clinics grow."""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import fitting
from benchmarks import clinics, processes
from benchmarks.peers.samplers import CORES
from fitting.design.join import read_design
from fitting.execution.budget import TimeBudget
from fitting.execution.settings import Settings
from fitting.inference.estimation import estimate
from fitting.problem.problem import Problem
from fitting.study.file import load_study
from fitting.workflows.groups.parcels import unpack_posterior

ONTARIO = Path(__file__).parents[1] / "validation" / "studies" / "ontario"
STAN_DRAWS = 500  # of each chain, after as many of warm-up
COUNTS, DENSE_COUNTS, DENSE_SECONDS = (5, 10, 20, 100), (5, 20, 100), 60
PARTLY = {"new_patients": 20, "patients_0": 80}  # the medians of their centres


def pooled(study: str | Path, data: str | Path | None = None) -> dict:
    """The clock to the joint posterior covers the fits of the sites alone, and starting workers."""
    began, marks = time.perf_counter(), {}
    with tempfile.TemporaryDirectory() as out:
        run = fitting.fit(
            study, data, out, progress=lambda x: marks.setdefault(x.stage, time.perf_counter())
        )
        stages = (unpack_posterior(x.read_bytes())[0] for x in Path(out).glob("pooling/*.npz"))
        joint = max(stages, key=lambda each: len(each.diagnostics))
        size = sum(path.stat().st_size for path in Path(out).rglob("*") if path.is_file())
    return {
        "converged": run.status == "converged",
        "seconds": marks["Groups to fit"] - began,
        "with_reports": time.perf_counter() - began,
        "ess": min(each.ess_bulk for each in joint.diagnostics),
        "mb_each": size / 1e6 / len(run.groups),
        "medians": dict(run.population[["name", "q50"]].values),
    }


def ontario(series: Path) -> Iterator[dict]:
    data = series / "sites_ontario_asthma_prevalence.csv"
    table = pd.read_csv(data)
    fitting.fit(ONTARIO, table[table["site"].isin(table["site"].unique()[:2])], max_minutes=0.1)
    ours = pooled(ONTARIO, data)
    for sampler, measure in (
        ("allerfit", lambda: ours),
        ("Stan", lambda: _stan(table, ours["medians"])),
    ):
        found = measure()
        rate = found["ess"] / found["seconds"]
        record = {key: value for key, value in found.items() if key != "medians"} | found["medians"]
        ratio = ours["ess"] / ours["seconds"] / rate
        yield {"sampler": sampler, "ess_per_second": rate, "allerfit_ratio": ratio} | record


def _stan(table: pd.DataFrame, medians: dict[str, float]) -> dict:
    """A chain on each core, which starts at our medians and is not charged for compiling."""
    import stan

    cases, people = (
        table.pivot(index="site", columns="year", values=k) for k in ("cases", "population")
    )
    data = dict(zip(("sites", "years"), cases.shape, strict=True))
    data |= {"cases": cases.to_numpy(int), "population": people.to_numpy(float)}
    model = stan.build((Path(__file__).with_name("peers") / "ontario.stan").read_text(), data)
    names = ("share_0", "onset", "trend")
    centre = np.array([np.log(medians["share_0"]), np.log(medians["onset"]), medians["trend"]])
    own = np.outer(centre, np.ones(len(cases)))
    own[0] = np.log(cases / people).iloc[:, 0]
    start = {"centre": centre.tolist(), "own": own.tolist()}
    start |= {"spread": [medians[f"{name}_spread"] for name in names]}
    start |= {name: medians[name] for name in ("leaving", "dispersion")}
    began = time.perf_counter()
    fit = model.sample(
        num_chains=CORES, num_warmup=STAN_DRAWS, num_samples=STAN_DRAWS, init=[start] * CORES
    )
    seconds = time.perf_counter() - began
    draws = np.vstack([fit[name].reshape(-1, STAN_DRAWS, CORES) for name in start]).mT
    centre, spread = (np.median(fit[name], axis=1) for name in ("centre", "spread"))
    found = dict(zip(names, [*np.exp(centre[:2]), centre[2]], strict=True))
    found |= {f"{name}_spread": x for name, x in zip(names, spread, strict=True)}
    return {
        "converged": max(array_stats.rhat(draws)) < 1.05,
        "seconds": seconds,
        "ess": min(array_stats.ess(draws, method="bulk")),
        "medians": found | {name: np.median(fit[name]) for name in ("leaving", "dispersion")},
    }


def _studies(folder: Path, count: int) -> tuple[Path, Path]:
    """One posterior twice: pooled, and written out for the dense sampler of a single fit."""
    study, head = clinics.write_study(folder, count), clinics.STUDY.partition("[estimate]")[0]
    leaving = 'leaving = { prior = "lognormal", median = 0.1, sigma = 0.3, pool = "shared" }'
    partial, dense, fixed = [leaving], [leaving], []
    for name, median in PARTLY.items():
        prior = f'prior = "lognormal", median = {median}, sigma = 1'
        partial.append(f'{name} = {{ {prior}, pool = "partial" }}')
        dense += [
            f"{name}_centre = {{ {prior} }}",
            f'{name}_sd = {{ prior = "normal", mean = 0, sigma = 0.5, min = 0, guess = 0.5 }}',
            f'{name}_z = {{ prior = "normal", mean = 0, sigma = 1, pool = "none" }}',
        ]
        fixed.append(f'{name} = "{name}_centre * exp({name}_sd * {name}_z)"')
    study.write_text("\n".join([head, "[estimate]", *partial]))
    head = head.replace("group =", "condition =")
    (other := folder / "dense.toml").write_text(
        "\n".join([head, "[fix]", *fixed, "[estimate]", *dense])
    )
    return study, other


def scaling() -> Iterator[dict]:
    with tempfile.TemporaryDirectory() as folder:
        fitting.fit(_studies(Path(folder, "compile"), 2)[0], max_minutes=0.1)
        for count in COUNTS:
            study, dense = _studies(Path(folder, str(count)), count)
            peak = processes.run("benchmarks.pooling", study)[1]
            found = json.loads(study.with_suffix(".json").read_text())
            found |= {"peak_mb": peak} | (_dense(dense) if count in DENSE_COUNTS else {})
            yield {"clinics": count} | {k: v for k, v in found.items() if k != "medians"}


def _dense(study: Path) -> dict:
    problem, budget = Problem.of(read_design(load_study(study))), TimeBudget(DENSE_SECONDS)
    posterior = estimate(problem, Settings(), budget).posterior
    return {
        "dense_converged": posterior.converged,
        "dense_seconds": DENSE_SECONDS - budget.left,
        "dense_ess": min(each.ess_bulk for each in posterior.diagnostics),
    }


if __name__ == "__main__":
    Path(sys.argv[1]).with_suffix(".json").write_text(json.dumps(pooled(sys.argv[1])))
