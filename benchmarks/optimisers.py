"""The CPU time for each start that reaches the best known optimum, beside pyPESTO's."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

from fitting.design.join import read_design
from fitting.execution.budget import TimeBudget
from fitting.inference.optimisation.multistart import least_squares
from fitting.problem.problem import Problem
from fitting.study.file import load_study
from validation.petab import REACHED, answers, problem_file

# The five that validation requires, and two small ones with a steady state and with an event.
PROBLEMS = ("Boehm", "Crauste", "Rahman", "Bertozzi", "Armistead", "Blasi", "Liu")
PEER = ("pypesto==0.7.0", "amici==1.0.1", "fides==0.8.0", "petab==0.8.2")
ENVIRONMENT = Path(os.environ.get("ALLERFIT_PYPESTO", ".venv-pypesto")).absolute()
STARTS, PEER_HITS, SECONDS = 256, 10, 120


def measure(folder: Path) -> Iterator[dict]:
    """Both run on one core, and neither is charged for compiling. If the peer has no hit, it is
    given one, so that its time for a hit is too low."""
    if not ENVIRONMENT.exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    subprocess.run([ENVIRONMENT / "bin" / "pip", "install", "--quiet", *PEER], check=True)
    ratios = []
    for name in PROBLEMS:
        ours, optimum = _ours(path := problem_file(folder, name), answers(folder)[name])
        theirs = _theirs(path, optimum)
        each = ours["cpu"] / ours["hits"] if ours["hits"] else np.inf
        ratios.append(each / (peer_each := theirs["cpu"] / max(theirs["hits"], 1)))
        peer = {f"peer_{key}": value for key, value in theirs.items()}
        yield {
            "problem": name,
            **ours,
            "each": each,
            **peer,
            "peer_each": peer_each,
            "ratio": ratios[-1],
        }
    yield {"problem": "geometric mean", "ratio": geometric_mean(ratios)}


@threadpool_limits.wrap(1)
def _ours(path: Path, nominal: float) -> tuple[dict, float]:
    """With the negative log likelihood that a hit must beat."""
    problem, budget = Problem.of(read_design(load_study(path))), TimeBudget(SECONDS)
    began = time.process_time()
    fit = least_squares(problem, np.random.default_rng(1), budget, STARTS)
    compiled, optimum = budget.seconds["compile"], min(nominal, -fit.log_likelihood) + REACHED
    hits, cpu = int(np.sum(-fit.search.scores < optimum)), time.process_time() - began - compiled
    return {"starts": fit.starts, "hits": hits, "cpu": cpu, "compile": compiled}, optimum


def _theirs(path: Path, optimum: float) -> dict:
    script = Path(__file__).with_name("peers") / "pypesto_starts.py"
    settings = {
        "PATH": f"{ENVIRONMENT / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "OMP_NUM_THREADS": "1",
    }
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result.json")
        command = [
            ENVIRONMENT / "bin" / "python",
            script,
            path,
            optimum,
            PEER_HITS,
            SECONDS,
            result,
        ]
        done = subprocess.run(
            list(map(str, command)), env=os.environ | settings, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"pyPESTO failed on {path.name}:\n{done.stderr[-2000:]}")
        return json.loads(result.read_text())
