"""Study files for the tests. Sharing one model lets them share its compiled code."""

from fitting.problem.problem import Problem
from fitting.study.file import load_study
from fitting.study.inputs import read_inputs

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
    return Problem.of(read_inputs(load_study(write_study(folder, study, data, model))))
