import numpy as np
import pytest

from fitting.analysis.summary import analyse
from fitting.model.algebra import evaluate
from fitting.model.file import load_model, parse_model

SEIR_R0 = 0.6 * 0.25 / (0.26 * 0.21)


@pytest.mark.parametrize(
    ("name", "values", "r0"),
    [
        ("seir", {}, SEIR_R0),
        ("constant seir", {}, SEIR_R0),
        ("seir", {"mu": 0, "Lambda": 0}, 3),
        ("sir", {}, 0.002 * 763 / 0.5),
        ("sir", {"S_0": 462, "R_0": 300}, 0.002 * 763 / 0.5),
        ("backward", {}, 0.8),
        ("host and vector", {}, np.sqrt(0.3 * 0.5 / (0.1 * 0.2))),
    ],
)
def test_r0_of_textbook_models(textbook, name, values, r0):
    analysis = analyse(textbook(name, **values))
    assert analysis.r0 == pytest.approx(r0, rel=1e-10)
    assert analysis.r0_formula is not None


def test_the_formula_holds_for_other_values_too():
    formula = analyse(load_model("asih2023")).r0_formula
    values = {"Lambda": 2, "beta": 3, "mu": 5, "gamma1": 7, "d1": 11}
    assert evaluate(formula, values) == pytest.approx(2 * 3 / (5 * (7 + 5 + 11)))


def test_elasticities_against_closed_forms(textbook):
    analysis = analyse(textbook("seir"))
    r0 = {"beta": 1, "sigma": 1 / 26, "gamma": -20 / 21, "mu": -1 / 26 - 1 / 21, "Lambda": 0}
    assert analysis.r0_elasticities == pytest.approx(r0, abs=1e-7)
    # S = Lambda / (mu R0)
    s = {name: {"Lambda": 1, "mu": -1}.get(name, 0) - value for name, value in r0.items()}
    assert analysis.elasticities[analysis.main]["S"] == pytest.approx(s, abs=1e-7)


def test_in_a_closed_population_the_equilibrium_depends_on_the_initial_total(textbook):
    analysis = analyse(textbook("constant seir"))
    assert analysis.elasticities[analysis.main]["I"]["S_0"] == pytest.approx(0.99)


def test_a_parameter_that_would_break_a_conserved_total_has_no_elasticity(textbook):
    text = textbook("constant seir").text.replace("mu*N", "b*N")
    analysis = analyse(parse_model(text.replace("[parameters]", "[parameters]\nb = 0.01")))
    elasticities = analysis.elasticities[analysis.main]["S"]
    assert np.isnan([elasticities["b"], elasticities["mu"]]).all()
    assert elasticities["beta"] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('I = "sigma*E', 'I = "0.1 + sigma*E', "flow into `I` even when nobody is infected"),
        ('"Lambda - ', '"2*mu*N - ', "does not come to rest"),
        ('E = "beta*S*I/N"', 'E = "0.1*beta*S*I/N"', "every new infection"),
    ],
)
def test_the_reason_why_there_is_no_r0(textbook, old, new, reason):
    analysis = analyse(parse_model(textbook("seir").text.replace(old, new)))
    assert analysis.r0 is None
    assert reason in analysis.r0_note
