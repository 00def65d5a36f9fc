"""Structural identifiability, on models whose answers follow from their symmetries."""

import numpy as np
import pytest
import tomli_w

from fitting.assessment.combinations import describe
from fitting.assessment.identifiability import find_identifiability
from fitting.design.join import read_design
from fitting.problem.problem import Problem
from fitting.study.file import load_study
from tests.studies import problem_for


def examine(problem):
    found = find_identifiability(problem, problem.space.guess[None, None], 1)
    structure, sources = found.structure, found.identified
    names = (*problem.names, *problem.design.derived)
    return {name for name in names if sources[name] == "structural"}, " ".join(describe(structure))


@pytest.fixture
def blind(tmp_path):
    """The structural names, and the sentences. `estimate` and `states` map names to values."""

    def find(equations, states, estimate, observe, times=range(12), **tables):
        own = {name: x for name, x in estimate.items() if name.removesuffix("_0") not in states}
        model = {"time_unit": "day", "parameters": own, "states": states, "equations": equations}
        study = {
            "model": "model.toml",
            "start": 0,
            "data": {"file": "data.csv"},
            "observe": {
                f"y{i}": {"expression": text, "noise": "normal", "sigma": 1}
                for i, text in enumerate(observe)
            },
            "estimate": {name: {"guess": x, "min": 0} for name, x in estimate.items()},
        }
        rows = [f"{t},y{i},{1 + t}" for t in times for i in range(len(observe))]
        data = "\n".join(["time,series,value", *rows])
        return examine(
            problem_for(tmp_path, tomli_w.dumps(study | tables), data, tomli_w.dumps(model))
        )

    return find


SIR = {"S": "-beta * S * I / N", "I": "beta * S * I / N - gamma * I"}
SIR_VALUES = {"beta": 1.7, "gamma": 0.5, "N": 760, "I_0": 2}


def test_counts_of_people_fix_only_products_with_the_allergens():
    found, text = examine(Problem.of(read_design(load_study("zimbabwe"))))
    assert found == {"beta1", "Lambda_f", "A_f_0", "beta2", "Lambda_i", "A_i_0"}
    assert "`beta1 * Lambda_f`" in text and "`beta2 * A_i_0`" in text


def test_new_cases_say_nothing_of_recovery_or_of_who_was_sensitised():
    found, text = examine(Problem.of(read_design(load_study("zimbabwe-incidence"))))
    assert found >= {"gamma1", "gamma2", "X_f_0", "X_i_0", "beta1", "A_i_0"}
    assert not found & {"food_pressure", "inhalant_risk", "v_f", "dispersion"}
    assert "`gamma1` has no effect" in text


@pytest.mark.parametrize(("rate", "other"), [("a * b", "a / b"), ("a + b", "a * b")])
def test_two_rates_that_act_as_one(blind, rate, other):
    found, text = blind(
        {"x": f"-({rate}) * x"},
        {"x": 100},
        {"a": 0.3, "b": 0.1, "x_0": 100},
        ["x"],
        derive={"together": rate, "half_life": f"log(2) / ({rate})", "apart": other},
    )
    assert found == {"a", "b", "apart"}
    assert f"can fix `{rate}`, not `a` or `b`" in text


def test_sir_cannot_tell_the_reporting_fraction_from_the_population(blind):
    found, text = blind(
        SIR,
        {"S": 758, "I": 2},
        SIR_VALUES | {"rho": 0.4},
        ["rho * I"],
        fix={"S_0": "N - I_0"},
        derive={"R0": "beta / gamma", "reported": "rho * N"},
    )
    assert found == {"rho", "N", "I_0"}
    assert "can fix" in text


@pytest.mark.parametrize("times", [range(14), [0, 1]], ids=["enough data", "two observations"])
def test_sir_is_identifiable_however_few_the_observations(blind, times):
    found = blind(SIR, {"S": 758, "I": 2}, SIR_VALUES, ["I"], times, fix={"S_0": "N - I_0"})
    assert found == (set(), "")


@pytest.mark.parametrize(("observe", "expected"), [(["x", "y"], set()), (["x"], {"b", "y_0"})])
def test_lotka_volterra_needs_the_predators_for_their_scale(blind, observe, expected):
    equations = {"x": "a * x - b * x * y", "y": "d * x * y - c * y"}
    values = {"a": 0.55, "b": 0.028, "c": 0.8, "d": 0.024, "x_0": 33, "y_0": 6}
    assert blind(equations, {"x": 33, "y": 6}, values, observe, range(20))[0] == expected


def test_a_chain_of_five_is_identifiable_from_its_end(blind):
    """Its rates are the poles of the transfer function: distinct, though they can be swapped."""
    equations = {"x1": "-k1 * x1"} | {
        f"x{i}": f"k{i - 1} * x{i - 1} - k{i} * x{i}" for i in range(2, 6)
    }
    values = {f"k{i}": k for i, k in enumerate([1.1, 0.7, 0.45, 0.3, 0.2], start=1)}
    states = dict.fromkeys(equations, 0) | {"x1": 100}
    assert blind(equations, states, values | {"x1_0": 100}, ["x5"], range(30)) == (set(), "")


def test_robertsons_stiff_reactions_are_identifiable(blind):
    equations = {
        "x": "-a * x + c * y * z",
        "y": "a * x - c * y * z - b * y^2",
        "z": "b * y^2",
    }
    values, states = {"a": 0.04, "b": 3e7, "c": 1e4}, {"x": 1, "y": 0, "z": 0}
    assert blind(equations, states, values, ["x", "y"], np.arange(0, 44, 4)) == (set(), "")


def test_a_power_of_an_empty_state_can_be_tested(blind):
    values = {"a": 2, "b": 0.3, "n": 1.5}
    assert blind({"x": "a - b * x^n"}, {"x": 0}, values, ["x"]) == (set(), "")
