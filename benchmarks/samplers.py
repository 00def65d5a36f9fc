"""The smallest bulk ESS a wall second, warm-up included: allerfit and its peers."""

import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats

from benchmarks import processes
from benchmarks.contestant import PINTS_METHODS
from benchmarks.peers.posteriors import Target
from fitting.design.join import read_design
from fitting.study.file import load_study
from validation.posteriors import LEVELS, SHARE_TOLERANCES, STUDIES, known_quantiles

PEERS = ("stan", *PINTS_METHODS, "emcee")
# The peers' runs are short, so each sampler is allowed its own Monte Carlo error on top of the
# validation's tolerances. Chains that disagree among themselves have no such error to allow.
STANDARD_ERRORS, MAX_RHAT = 3, 1.2


def measure(reference: Path) -> Iterator[dict]:
    """The caches start empty, so that compilation shows."""
    with tempfile.TemporaryDirectory() as folder:
        yield from _measure(reference, Path(folder))


def _measure(reference: Path, folder: Path) -> Iterator[dict]:
    problems = {"us-children": ("us-children", None), "zimbabwe": ("zimbabwe", None)}
    if (reference / "lynx_hare").is_dir():
        problems["lynx_hare"] = (STUDIES["lynx_hare"], str(reference / "lynx_hare" / "data.csv"))
    else:
        print(f"skipped: lynx_hare, and the check against reference draws: nothing in {reference}")
    for name, (study, data) in problems.items():
        target = Target.of(name, read_design(load_study(study), data))
        results = {"allerfit": _contest(folder, "allerfit", study, data)}
        ours = _pooled(results["allerfit"])
        results |= {peer: _contest(folder, peer, target, np.median(ours, axis=0)) for peer in PEERS}
        known = known_quantiles(reference / name.replace("-", "_"))
        for sampler, result in results.items():
            if known:
                quantiles, other_ess = np.array([known[each] for each in target.names]), np.inf
            else:  # ours against Stan's, and every peer against ours
                other = results["stan" if sampler == "allerfit" else "allerfit"]
                quantiles, other_ess = (
                    np.quantile(_pooled(other), LEVELS, axis=0).T,
                    sum(other["ess"]),
                )
            rate = np.array(result["ess"]) / result["seconds"]
            fastest = np.median(
                np.array(results["allerfit"]["ess"]) / results["allerfit"]["seconds"]
            )
            yield {
                "problem": name,
                "sampler": sampler,
                "ess_per_second": np.median(rate),
                "lowest": rate.min(),
                "highest": rate.max(),
                "allerfit_ratio": fastest / np.median(rate),
                "seeds_agreeing": sum(
                    _agrees(draws, ess, quantiles, other_ess)
                    for draws, ess in zip(result["draws"], result["ess"], strict=True)
                ),
                "seconds": np.median(result["seconds"]),
                "compile_seconds": result["compile"],
                "peak_mb": result["peak_mb"],
            }


def _contest(folder: Path, *job: object) -> dict:
    path = folder / "job.pickle"
    path.write_bytes(pickle.dumps(job))
    caches = dict.fromkeys(("XDG_CACHE_HOME", "ALLERFIT_CACHE"), str(folder))
    _, peak = processes.run("benchmarks.contestant", path, OPENBLAS_NUM_THREADS="1", **caches)
    compiling, runs = pickle.loads(path.read_bytes())
    seconds, draws = zip(*runs, strict=True)
    ess = [min(array_stats.ess(each.transpose(2, 0, 1), method="bulk")) for each in draws]
    return {"compile": compiling, "seconds": seconds, "draws": draws, "ess": ess, "peak_mb": peak}


def _pooled(result: dict) -> np.ndarray:
    return np.vstack([draws.reshape(-1, draws.shape[-1]) for draws in result["draws"]])


def _agrees(draws: np.ndarray, ess: float, quantiles: np.ndarray, other_ess: float) -> bool:
    shares = np.mean(draws[..., None] < quantiles, axis=(0, 1))
    error = np.sqrt(LEVELS * (1 - LEVELS) * (1 / ess + 1 / other_ess))
    close = np.all(abs(shares - LEVELS) <= SHARE_TOLERANCES + STANDARD_ERRORS * error)
    return bool(close and max(array_stats.rhat(draws.transpose(2, 0, 1))) <= MAX_RHAT)
