import numpy as np
import pytest

from fitting.analysis.exploration import sweep
from fitting.analysis.grid import parse_varied
from fitting.analysis.sobol import sobol_indices
from fitting.errors import InputError
from fitting.model.file import load_model, parse_model

DECAY = parse_model("""
parameters = { a = 2, k = 0.5, c = 0 }
states = { x = 0 }
equations = { x = "a - k*x" }
""")


def test_time_courses_and_the_surface_against_the_closed_form():
    result = sweep(DECAY, {"a": [1, 2, 3], "k": [0.5, 2]}, until=4)
    table = result.courses[0].table
    np.testing.assert_allclose(table.x, 2 * table.a * (1 - np.exp(-table.time / 2)), 1e-8)
    table = result.surfaces[-1].table
    assert len(table) == 6 and table.stable.all()
    np.testing.assert_allclose(table.x, table.a / table.k)


def test_by_default_it_runs_until_the_model_settles():
    assert sweep(DECAY, {"a": [2]}).courses[0].table.x.iloc[-1] == pytest.approx(4, rel=0.01)


def test_orbits_of_a_portrait_keep_their_invariant(textbook):
    portrait = sweep(textbook("lotka-volterra"), {}, plane=["x", "y"]).portrait
    x, y = portrait.courses.values.transpose(1, 2, 0)
    invariant = 0.1 * x - 0.4 * np.log(x) + 0.4 * y - 1.1 * np.log(y)
    assert np.ptp(invariant, axis=1).max() < 1e-6


def test_a_failed_run_is_reported_and_the_rest_are_kept():
    result = sweep(DECAY, {"k": [-1000, 1]}, until=10)
    assert "No solution for k = -1000" in result.notes[0]
    assert np.isfinite(result.courses[0].values[:, :, 1]).all()


def test_sobol_indices_of_the_ishigami_function():
    ranges = dict.fromkeys("akc", (-np.pi, np.pi))
    outcome = "sin(a) + 7*sin(k)^2 + 0.1*c^4*sin(a)"
    table = sobol_indices(DECAY, outcome, ranges, until=0.01, samples=4096).table
    assert table["first"].tolist() == pytest.approx([0.3139, 0.4424, 0], abs=0.02)
    assert table["total"].tolist() == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.02)


def test_sobol_indices_of_r0_a_product_of_two_factors():
    ranges = {"beta": (0, 1), "Lambda": (0.01, 1), "sigma": (0.1, 0.9)}
    table = sobol_indices(load_model("asih2023"), "R0", ranges, samples=256).table
    assert table["first"].tolist() == pytest.approx([3 / 7, 3 / 7, 0], abs=0.04)


@pytest.mark.parametrize(
    ("outcome", "ranges", "message"),
    [
        ("x", {"c": (1, 2)}, "does not vary"),
        ("x", {"k": (-1, 1)}, "has no value in"),
        ("R0", {"k": (1, 2)}, "no R0"),
        ("y", {"k": (1, 2)}, "unknown name"),
        ("x", {"k": (1, 1)}, "two different values"),
    ],
)
def test_sobol_indices_are_refused_where_they_would_mislead(outcome, ranges, message):
    with pytest.raises(InputError, match=message):
        sobol_indices(DECAY, outcome, ranges, samples=64)


def test_all_faults_of_vary_come_at_once():
    assert parse_varied(DECAY, ["a=0:1:3", "k = 2, 1"]) == {"a": [0, 0.5, 1], "k": [2, 1]}
    with pytest.raises(InputError) as caught:
        parse_varied(DECAY, ["kk=1", "x=1", "a", "a=1,nan", "c=0:1:1e9", "k=1", "k=2"])
    assert len(caught.value.faults) == 6
