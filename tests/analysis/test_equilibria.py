import numpy as np
import pytest
from scipy.optimize import brentq

from fitting.analysis.summary import analyse
from fitting.errors import InputError
from fitting.model.file import load_model


def assert_equilibria(model, expected, rel=1e-9):
    """`expected` pairs each state with its stability."""
    found = sorted(analyse(model).equilibria, key=lambda e: tuple(e.state))
    assert len(found) == len(expected)
    for equilibrium, (state, stability) in zip(found, sorted(expected), strict=True):
        assert equilibrium.state == pytest.approx(state, rel=rel, abs=0)
        assert equilibrium.stability == stability


@pytest.mark.parametrize(("name", "total"), [("seir", 2000), ("constant seir", 1000)])
def test_seir_has_a_disease_free_and_an_endemic_equilibrium(textbook, name, total):
    s = total * 0.26 * 0.21 / (0.6 * 0.25)
    e = 0.01 * (total - s) / 0.26
    i = 0.25 * e / 0.21
    expected = [([total, 0, 0, 0], "unstable"), ([s, e, i, 20 * i], "stable")]
    assert_equilibria(textbook(name), expected)
    assert_equilibria(textbook(name, beta=0.2), [([total, 0, 0, 0], "stable")])


@pytest.mark.parametrize(("low", "high"), [(20, 100), (1e-6, 1e12), (99.99, 100)])
def test_three_equilibria_at_any_scale(textbook, low, high):
    expected = [([0], "stable"), ([low], "unstable"), ([high], "stable")]
    assert_equilibria(textbook("allee", A=low, K=high), expected)


def test_a_double_root_is_listed_once_and_not_called_stable(textbook):
    assert_equilibria(textbook("allee", A=100), [([0], "stable"), ([100], "undecided")], 1e-6)


@pytest.mark.parametrize("r", [0.2, 0.39, 0.5, 0.555, 0.7])
def test_budworm_against_the_roots_of_its_cubic(textbook, r):
    roots = np.roots([-r / 10, r, -r / 10 - 1, r])
    real = np.sort(roots[roots.imag == 0].real)
    expected = [([x], ("stable", "unstable")[i % 2]) for i, x in enumerate(real)]
    assert_equilibria(textbook("budworm", r=r), [([0], "unstable"), *expected])


def test_backward_bifurcation_keeps_the_disease_below_the_threshold(textbook):
    low, high = np.sort(np.roots([-6, 5, 1 - 1 / 0.8]))
    expected = [([1, 0], "stable"), ([1 - low, low], "unstable"), ([1 - high, high], "stable")]
    assert_equilibria(textbook("backward"), expected)


def test_competition_has_equilibria_on_both_axes(equations):
    model = equations(x=(0.1, "x*(3 - x - 2*y)"), y=(0.1, "y*(2 - x - y)"))
    expected = [([0, 0], "unstable"), ([0, 2], "stable"), ([1, 1], "unstable"), ([3, 0], "stable")]
    assert_equilibria(model, expected)


def test_a_centre_is_neither_stable_nor_unstable(textbook):
    assert_equilibria(textbook("lotka-volterra"), [([0, 0], "unstable"), ([4, 2.75], "undecided")])
    centre = analyse(textbook("lotka-volterra")).equilibria[1]
    assert centre.eigenvalues == pytest.approx(np.sqrt(1.1 * 0.4) * np.array([-1j, 1j]))
    assert centre.approach == "circled"


def test_closed_sir_is_a_continuum_and_stops_at_its_final_size(textbook):
    analysis = analyse(textbook("sir"))
    final = brentq(lambda s: np.log(s / 762) + 0.004 * (763 - s), 1, 250)
    (reached,) = (e for e in analysis.equilibria if e.approach)
    assert reached.state == pytest.approx([final, 0, 763 - final], rel=1e-7)
    assert all(e.continuum and e.stability != "stable" for e in analysis.equilibria)
    assert [value for _, value in analysis.totals] == [763]


def test_at_the_threshold_there_is_one_equilibrium_and_just_above_it_two():
    model = load_model("asih2023").with_values({"d1": 0, "gamma1": 0.45})
    assert_equilibria(model, [([1.5, 0, 0, 0, 0, 0], "undecided")])
    above = analyse(model.with_values({"gamma1": 0.449999})).equilibria
    assert above[1].state[1] == pytest.approx(0.45 / 0.749999 - 0.6, rel=1e-6)


@pytest.mark.parametrize(
    "states",
    [
        {"x": (1, "x/(1 + x) - 1")},
        {"x": (1, "exp(-x)")},
        {"x": (0.5, "(x - 1)^2 + 1e-9")},
        {"x": (1, "-1 - x")},
        {"S": (10, "1 - S*I + R"), "I": (1, "S*I - 2*I"), "R": (0, "2*I - R")},
    ],
)
def test_a_near_miss_or_a_balance_at_infinity_is_no_equilibrium(equations, states):
    assert_equilibria(equations(**states), [])


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("x*log(50/x)", [([50], "stable")]),
        ("sqrt(x) - x/3", [([0], "undecided"), ([9], "stable")]),
        ("min(x, 2) - x/3", [([0], "unstable"), ([6], "stable")]),
        ("abs(x - 3) - 1", [([2], "stable"), ([4], "unstable")]),
        ("1/(x - 2) - 1", [([3], "stable")]),
    ],
)
def test_functions_and_kinks(equations, rate, expected):
    assert_equilibria(equations(x=(1, rate)), expected)


def test_a_slow_leak_under_a_fast_exchange_is_not_a_conserved_total(equations):
    model = equations(a=(1, "1e-3 - 1e4*a + 1e4*b"), b=(0, "1e4*a - 1e4*b - 1e-4*b"))
    assert_equilibria(model, [([10, 10], "stable")], 1e-6)


def test_endless_equilibria_are_said_to_be_incomplete(equations):
    analysis = analyse(equations(x=(1, "sin(x)")))
    assert np.sin([e.state[0] for e in analysis.equilibria]) == pytest.approx(0, abs=1e-10)
    assert "incomplete" in " ".join(analysis.notes)


def test_a_term_in_t_is_explained_unless_it_is_switched_off(textbook):
    analysis = analyse(textbook("seasonal"))
    assert not analysis.searched and "`t`" in analysis.notes[0]
    assert_equilibria(textbook("seasonal", size=0), [([0.5], "stable")])


def test_a_running_count_is_named(equations):
    analysis = analyse(equations(x=(1, "2 - x"), cases=(0, "x")))
    assert not analysis.equilibria and "`cases`" in " ".join(analysis.notes)


def test_a_division_by_zero_is_bad_input(textbook):
    with pytest.raises(InputError, match="`x` is undefined"):
        analyse(textbook("budworm", K=0))
