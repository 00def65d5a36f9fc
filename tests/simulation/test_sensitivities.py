"""Exact slopes, against closed forms and differences of tight solutions. The data are invented."""

import numpy as np
import pytest

from fitting.problem import sensitivities
from tests.studies import problem_for

MODEL = """
time_unit = "day"
parameters = {{ k = 0.3, c = 2.3, d = 0.7, scale = 2, noise = 0.5 }}
inputs = {{ u = 1 }}
states = {{ x = 3, z = {{ initial = "c * x" }} }}
equations = {{ x = "{rate}", z = "x - d * z" }}
{more}
"""
STUDY = """
model = "model.toml"
data = {{ file = "data.csv" {data} }}
estimate = {{ k = {{}}, c = {{}}, d = {{}}, scale = {{}}, noise = {{}}, x_0 = {{}} }}
{more}
[observe.y]
expression = "scale * z + x"
noise = "normal"
sigma = "noise * (1 + z)"
{observe}
"""
DATA = "start,end,series,value,arm\n" + "".join(
    f"{t},{t + 1},{name},{5 + t % 3},a\n" for t in range(9) for name in "yu"
)
CASES = {
    "smooth": {},
    "stiff": {"rate": "1e5 * (k - x^2) + sin(t)"},
    "a power of an empty state": {"rate": "k * u - w^c", "extra": "w"},
    "a switch in time": {"rate": "-k * x * (t > c)"},
    "a switch on a state": {"rate": "if(x > c, -k * x, -d * x)"},
    "sliding": {"rate": "if(x > c, -k * x, d)"},
    "a timed event": {"event": 'at = "c"\nevery = "d * 3"\nset = { x = "x * d + k * t" }'},
    "an event on a state": {"event": 'when = "x < c"\nset = { x = "x + 3 * d", k = "k * d" }'},
    "an input": {"rate": "c * u - k * x", "study": "inputs.u = {}"},
    "a steady start": {"rate": "c * u - k * x", "study": 'steady = { u = "2 * d" }'},
    "a run-in": {
        "rate": "c * u - k * x",
        "data": ', condition = "arm"',
        "study": 'condition.a = { u = 3, restart = ["x"], steady = { u = "scale" } }',
    },
    "a season": {"observe": "season = true"},
    "a fixed delay": {"observe": "delay = 1.5"},
}


def built(folder, over, rate="-k * x", event="", study="", data="", observe="", extra=""):
    model = MODEL.format(rate=rate, more=event and f"[[event]]\n{event}")
    if extra:
        model = model.replace("{ x = 3", "{ w = 0, x = 3").replace(
            '{ x = "', '{ w = "k - w", x = "'
        )
    text = STUDY.format(more=study, data=data, observe=f'over = "{over}"\n{observe}')
    return problem_for(folder, text, DATA, model)


def differenced(problem, point):
    steps = 1e-5 * np.diag(np.maximum(abs(point), 1))
    above, below = (
        np.hstack(problem.predict(point + s, 1e-12).of(slice(None))) for s in (steps, -steps)
    )
    return (above - below) / (2 * np.diag(steps)[:, None])


@pytest.mark.parametrize("over", ["point", "total"])
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_slopes_agree_with_differences_and_use_none(tmp_path, monkeypatch, case, over):
    monkeypatch.setattr(sensitivities, "STEP", None)  # so that falling back would fail
    problem = built(tmp_path, over, **case)
    points = problem.space.guess + np.array([[0.0137], [0.11]])
    for point, slopes in zip(points, problem.linearised(points, 1e-10)[1], strict=True):
        assert slopes == pytest.approx(differenced(problem, point), rel=2e-5, abs=2e-5)


def test_an_estimated_delay_falls_back_on_differences(tmp_path):
    problem = built(tmp_path, "total", observe='delay = "c"')
    point = problem.space.guess
    slopes = problem.linearised(point[None], 1e-10)[1][0]
    assert slopes == pytest.approx(differenced(problem, point), rel=1e-4, abs=1e-4)


def test_slopes_match_a_closed_form_to_the_solvers_tolerance(tmp_path):
    study = STUDY.format(more="", data="", observe="").replace("scale * z + x", "x")
    problem = problem_for(tmp_path, study, DATA, MODEL.format(rate="-k * x", more=""))
    times = problem.design.calendar.model_time(problem.table["start"])
    slopes = problem.linearised(problem.space.guess[None], 1e-12)[1][0, :, : len(times)]
    decay = np.exp(-0.3 * times)
    assert slopes[[0, 5]] == pytest.approx(np.array([-3 * times * decay, decay]), rel=1e-10)


@pytest.mark.parametrize(
    "noise", ['"negbin"\ndispersion = "noise"', '"student"\nsigma = "noise"\ndf = "c"']
)
def test_the_gradient_is_that_of_the_likelihood(tmp_path, noise):
    study = STUDY.format(more="", data="", observe="").partition('"normal"')[0] + noise
    problem = problem_for(tmp_path, study, DATA, MODEL.format(rate="-k * x", more=""))
    point, steps = problem.space.guess, 1e-5 * np.eye(6)
    above, below = (problem.log_likelihood(problem.predict(point + s)) for s in (steps, -steps))
    found = problem.quadratic(point[None], 1e-10, np.ones((1, problem.size), bool)).gradient[0]
    assert found == pytest.approx((above - below).sum(axis=1) / 2e-5, rel=1e-5)
