"""Study files for the tests. Sharing one model lets them share its compiled code."""

import numpy as np

from fitting.design.join import read_design
from fitting.inference.parameters import ParameterSpace
from fitting.problem.problem import Problem
from fitting.study.file import load_study

# x(t) = inflow / decay + (x_0 - inflow / decay) exp(-decay t); a straight line if decay is 0.
POOL_MODEL = """
title = "A pool"
time_unit = "year"
[parameters]
inflow = 10
decay = 0.1
[states]
x = 40
[equations]
x = "inflow - decay * x"
"""

GROWTH_STUDY = """
title = "Growth"
model = "model.toml"
[data]
file = "data.csv"
[observe.cases]
expression = "x"
over = "total"
noise = "poisson"
unit = "people"
[estimate]
inflow = { prior = "lognormal", median = 10, sigma = 1 }
x_0 = { prior = "lognormal", median = 50, sigma = 1 }
[derive]
level = "inflow / decay"
[questions]
"It grows" = "level > x_0"
"""

# Invented counts.
GROWTH_DATA = "year,cases\n" + "".join(
    f"{2010 + i},{count}\n" for i, count in enumerate([45, 58, 55, 71, 66, 83, 79, 93, 85, 99])
)


def write_study(folder, study, data, model=POOL_MODEL):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in {"study.toml": study, "data.csv": data, "model.toml": model}.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "study.toml"


def problem_for(folder, study, data, model=POOL_MODEL):
    return Problem.of(read_design(load_study(write_study(folder, study, data, model))))


def space_of(priors):
    """A parameter space that no study made."""
    ones = np.ones(len(priors))
    return ParameterSpace(
        names=tuple(f"x{i}" for i in range(len(priors))),
        given_priors=tuple(priors),
        stated=ones > 0,
        bounds=np.array([[prior.lower, prior.upper] for prior in priors]).T,
        guess=ones,
        typical=ones,
        of_mean=ones > 0,
        of_noise=ones < 0,
    )
