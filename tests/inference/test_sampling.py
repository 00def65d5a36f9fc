import numpy as np
import pytest
from scipy import stats

import fitting
from tests.studies import write_study

TIMES = np.arange(1.0, 9)
VALUES = np.array([3.1, 2.2, 4.9, 5.3, 4.1, 7.7, 8.0, 11.2])
QUARTIC = """
[parameters]
a = 0
b = 0
c = 0
d = 0
[states]
x = 0
[equations]
x = "a + b * t + c * t^2 / 10 + d * t^3 / 100"
"""
STUDY = """
model = "model.toml"
start = 0
data = { file = "data.csv" }
project = { horizon = 2 }
"""


def table(values):
    return "time,y\n" + "".join(f"{t},{y}\n" for t, y in zip(TIMES, values, strict=True))


def test_a_conjugate_problem_gives_its_exact_posterior_and_bands(tmp_path):
    names = ["x_0", "a", "b", "c", "d"]
    study = STUDY + 'observe.y = { expression = "x", noise = "normal", sigma = 0.8 }\n[estimate]\n'
    study += "".join(f'{name} = {{ prior = "normal", mean = 0, sigma = 2 }}\n' for name in names)
    run = fitting.fit(
        write_study(tmp_path, study + '[questions]\nq = "a > b"', table(VALUES), QUARTIC)
    )

    def design(t):
        return np.column_stack([t**0, t, t**2 / 2, t**3 / 30, t**4 / 400])

    covariance = np.linalg.inv(design(TIMES).T @ design(TIMES) / 0.64 + np.eye(5) / 4)
    mean = covariance @ design(TIMES).T @ VALUES / 0.64
    assert run.status == "converged"
    for name, centre, sd in zip(names, mean, np.sqrt(np.diag(covariance)), strict=True):
        found = run.summary["posterior"][name]
        assert found["mean"] == pytest.approx(centre, abs=4 * sd / np.sqrt(found["ess_bulk"]))
        assert found["sd"] == pytest.approx(sd, rel=0.02)

    gap, last = np.array([0, 1, -1, 0, 0]), design(np.array([10.0]))[0]
    chance = stats.norm.sf(0, gap @ mean, np.sqrt(gap @ covariance @ gap))
    assert run.summary["questions"]["q"] == pytest.approx(chance, abs=0.015)
    for kind, noise in (("expected", 0), ("observed", 0.64)):
        exact = stats.norm(last @ mean, np.sqrt(last @ covariance @ last + noise))
        row = run.projection.query(f"series == 'y' and kind == '{kind}' and start == 10").filter(
            regex="^q"
        )
        levels = [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
        assert exact.cdf(row.to_numpy()[0]) == pytest.approx(levels, abs=0.025)


def test_two_narrow_modes_get_their_right_weights(tmp_path):
    study = STUDY + (
        'observe.y = { expression = "x", noise = "normal", sigma = 0.05 }\n'
        'fix.x_0 = "root^2"\n'
        'estimate.root = { prior = "normal", mean = 1, sigma = 2 }\n'
        'questions.positive = "root > 0"'
    )
    run = fitting.fit(write_study(tmp_path, study, table([9] * 8), QUARTIC))
    heights = stats.norm.pdf([3, -3], 1, 2)
    assert run.status == "converged"
    assert run.summary["questions"]["positive"] == pytest.approx(
        heights[0] / heights.sum(), abs=0.02
    )


def test_the_numbers_depend_on_the_seed_and_not_on_the_cores(growth_study, growth_run):
    assert fitting.fit(growth_study, jobs=1).parameters.equals(growth_run.parameters)
    assert not fitting.fit(growth_study, seed=2).parameters.equals(growth_run.parameters)


@pytest.mark.slow
def test_a_run_goes_on_until_it_has_the_effective_size_asked_for(growth_study):
    run = fitting.fit(growth_study, ess=70_000)
    assert run.status == "converged"
    assert run.parameters[["ess_bulk", "ess_tail"]][:2].min().min() >= 70_000
