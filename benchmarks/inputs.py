"""How the cost of a solution grows with the length of a daily input."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from fitting.design.join import read_design
from fitting.problem.problem import Problem
from fitting.study.file import load_study

MODEL = """
time_unit = "day"
parameters = { onset = 0.5, recovery = 0.3 }
inputs = { pollen = 20 }
states = { ill = 30 }
equations = { ill = "onset * pollen - recovery * ill" }
"""
STUDY = """
model = "model.toml"
data.simulated = true
inputs.pollen = {}
observe.visits = { expression = "ill", noise = "poisson" }
estimate = { onset = {}, recovery = {} }
"""
LENGTHS, WALKERS, REPEATS = (500, 5000, 50_000), 256, 5


def measure() -> Iterator[dict]:
    """The least time for the density of a batch of walkers, with a count for each day."""
    rng, first = np.random.default_rng(1), 0.0
    for days in LENGTHS:
        data = {
            "day": range(days),
            "visits": rng.poisson(30, days),
            "pollen": rng.gamma(4, 5, days),
        }
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "model.toml").write_text(MODEL)
            Path(folder, "study.toml").write_text(STUDY)
            problem = Problem.of(read_design(load_study(Path(folder)), pd.DataFrame(data)))
        walkers, seconds = problem.space.draw(WALKERS, np.random.default_rng(1)), []
        for _ in range(REPEATS):
            began = time.perf_counter()
            problem.log_densities(walkers, 1e-4)
            seconds.append(time.perf_counter() - began)
        first = first or min(seconds)
        yield {"days": days, "seconds": min(seconds), "ratio": min(seconds) / first}
