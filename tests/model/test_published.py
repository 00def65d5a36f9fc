"""The five published models against values that were computed independently, with scipy."""

from decimal import Decimal
from functools import cache

import numpy as np
import pytest

from fitting.analysis.summary import analyse
from fitting.model.file import load_model
from fitting.papers.replication import replicate
from fitting.simulation.time_course import simulate, state_solver

replicated = cache(replicate)
FIG_3 = {"Lambda_h": 50, "Lambda_f": 0.053, "Lambda_i": 0.071}
FIG_4 = {"Lambda_h": 100, "Lambda_f": 0.106, "Lambda_i": 0.142}


def assert_rounds_to(values, printed):
    for value, text in zip(values, printed.split(), strict=True):
        assert abs(value - float(text)) <= 0.501 * 10.0 ** Decimal(text).as_tuple().exponent, text


def stable_equilibrium(name, **values):
    analysis = analyse(load_model(name).with_values(values))
    (stable,) = (e for e in analysis.equilibria if e.stability == "stable")
    return stable


@pytest.mark.parametrize(
    ("name", "values", "printed"),
    [
        ("mushayi2021", {}, "0.9517071833 3.5353521124 20.5492981526 4.2034086335 "
         "2.5778097983 3.581920904"),
        ("mushayi2021", FIG_3, "405.6141442531 89.2766618802 817.3246212355 149.7728767248 "
         "0.1527377522 0.3342749529"),
        ("mushayi2021", FIG_4, "470.9434351611 207.3115961131 1897.9301891713 347.7913877418 "
         "0.3054755043 0.6685499058"),
        ("kirenga2023", {}, "5.8206751566 35892.8764503786 50819.4327233743 117454.8552768295 "
         "244.2921324926"),
        ("naresh2009", {}, "278.4453087 650.1069516 4481.0850114 225.3467495 1000.2253467"),
        ("asih2023", {}, "1.245444 0.1226338559 0.0283001206 0.015407004 0.0501600692 "
         "0.0286774555"),
        ("balogun2025", {}, "7917.1647235978 1140.5224546722 18.0668810678 8.6202092528 "
         "4.1129405393 3.113799973 50.3010994722 9.8039215686"),
    ],
)  # fmt: skip
def test_equilibrium(name, values, printed):
    # Sixteen digits are more than a float holds; those values get two of its last places.
    state, reference = stable_equilibrium(name, **values).state, printed.split()
    for value, text in zip(state, reference, strict=True):
        if value != pytest.approx(float(text), rel=2e-15, abs=0):
            assert_rounds_to([value], text)


@pytest.mark.parametrize(
    ("name", "printed"),
    [
        ("kirenga2023", "-0.4093459648 -5.703452e-4 -5.325788e-4 -2.771621e-4 -4.51702e-5"),
        ("naresh2009", "-0.3591369539 -0.2662541382 -0.1478245471 -0.032 -0.0100021985"),
    ],
)
def test_eigenvalues(name, printed):
    assert_rounds_to(stable_equilibrium(name).eigenvalues, printed)


def test_tuberculosis_has_an_r0_and_a_disease_free_equilibrium():
    analysis = analyse(load_model("asih2023"))
    assert_rounds_to([analysis.r0], "1.2043897598")
    assert analysis.equilibria[0].state == pytest.approx([1.5, 0, 0, 0, 0, 0])
    assert [e.stability for e in analysis.equilibria] == ["unstable", "stable"]


@pytest.mark.parametrize("name", ["mushayi2021", "kirenga2023", "naresh2009", "balogun2025"])
def test_models_driven_by_the_environment_have_one_equilibrium_and_no_r0(name):
    analysis = analyse(load_model(name))
    assert len(analysis.equilibria) == 1
    assert analysis.r0 is None


def test_severity_model_after_twenty_years():
    model = load_model("balogun2025")
    state = state_solver(model).solve(model.parameters, np.array([0, 20]), 1e-13).values[-1, :, 0]
    # S and E are from mpmath's Taylor series at 25 digits; scipy's last digit of each is off.
    reference = [27372.1452156, 18491.4554464, 992.3288181, 1470.0857644, 1348.6046703,
                 1788.4677258, 7181.6575033, 9.8407386]  # fmt: skip
    assert state == pytest.approx(reference, abs=5.1e-8, rel=0)


ELASTICITIES = {
    "Lambda": "1.0000", "gamma": "0.8448", "lambda": "0.7839", "Q": "1.6287", "tau": "-1.5967",
    "mu": "-1.8134", "omega": "-0.3047", "delta": "-0.0319", "beta1": "0.5691", "beta2": "0.5229",
    "beta3": "0.5229",
}  # fmt: skip


@pytest.mark.parametrize(
    ("name", "what", "printed"),
    [
        ("kirenga2023", "First term", "3.67e-7 1.046e-3"),
        ("kirenga2023", "Second term", "3.26e-7 1.046e-3"),
        ("kirenga2023", "Condition 3", "0.00293 0.00116"),
        ("kirenga2023", "Condition 6", "3.37e-7 4.96e-8"),
        ("kirenga2023", "A_min", "22311.2"),
        ("kirenga2023", "E_min", "219.517"),
        ("naresh2009", "N", "5634.984"),
        ("naresh2009", "Inequality (23)", "0.21776 0.008887"),
        ("balogun2025", "Rate of change of E", "15.52"),
        ("balogun2025", "The index", "0.3290352431"),
        ("balogun2025", "People a year who become chronic", "0.3290352431"),
        *(("balogun2025", f"Elasticity to {name}", v) for name, v in ELASTICITIES.items()),
    ],
)
def test_conditions_bounds_and_indices(name, what, printed):
    findings = [finding for _, group in replicated(name).checks for finding in group]
    exact = [finding for finding in findings if finding.what == what]
    finding = (exact or [finding for finding in findings if finding.what.startswith(what)])[0]
    assert_rounds_to(finding.numbers, printed)


def test_misprinted_formula_for_the_recovered():
    findings = [f for _, group in replicated("asih2023").checks for f in group]
    assert any(f.what == "R" and "gives 0.0617" in f.printed for f in findings)


def test_the_headline_holds_for_few_initial_states():
    held = replicated("mushayi2021").trials[0].held
    assert held["Table 3"] == 0
    assert 0.02 < held["Fig. 3"] / 20_000 < 0.05
    assert 0.02 < held["Fig. 4"] / 20_000 < 0.05


def test_counts_of_people_cannot_tell_the_rate_from_the_allergen():
    model, times = load_model("mushayi2021"), np.arange(21.0)
    scaled = model.with_values({"beta1": 0.066 * 7, "Lambda_f": 0.8945 / 7, "A_f_0": 0.5 / 7})
    people = ["S", "X_f", "X_i", "T"]
    np.testing.assert_allclose(
        simulate(scaled, times)[people], simulate(model, times)[people], 1e-8
    )
