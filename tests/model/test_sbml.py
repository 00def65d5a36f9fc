import io

import libsbml
import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.design.files import files_of
from fitting.model.algebra import evaluate
from fitting.model.expressions import parse
from fitting.model.sbml.mathml import Formula, parse_infix, written
from fitting.simulation.time_course import simulate
from tests.petab_problems import math, parameter, pool, saved
from tests.studies import problem_for

TIMES = np.arange(5.0)
DECAY = np.exp(-0.5 * TIMES)


def course(document, folder, **values):
    return simulate(fitting.load_model(saved(document, folder)).with_values(values), TIMES)


def rule(element, variable, text):
    (getattr(element, "setVariable", None) or element.setSymbol)(variable)
    return math(element, text)


def event(model, when, fires_at_start=False, **changes):
    created = model.createEvent()
    created.setUseValuesFromTriggerTime(True)
    trigger = math(created.createTrigger(), when)
    trigger.setInitialValue(not fires_at_start), trigger.setPersistent(True)
    for name, text in changes.items():
        rule(created.createEventAssignment(), name, text)
    return created


def test_a_species_is_a_concentration_and_set_reaches_its_initial_value(tmp_path, allerfit):
    path = saved(pool(), tmp_path)
    out = allerfit(
        "simulate", path, "--until", 4, "--step", 1, "--set", "cell=3", "--set", "inflow=6"
    )
    assert pd.read_csv(io.StringIO(out.out))["A"].to_numpy() == pytest.approx(4 - 2 * DECAY)


def test_in_a_growing_compartment_the_amount_is_what_reactions_change(tmp_path):
    rule((document := pool()).getModel().createRateRule(), "cell", "1")
    assert course(document, tmp_path)["A_amount"].to_numpy() == pytest.approx(6 * DECAY)


def test_rules_functions_local_parameters_and_awkward_names(tmp_path):
    model = (document := pool()).getModel()
    math(model.createFunctionDefinition(), "lambda(a, k, k * a)").setId("times_")
    for name, value in {"t": 4, "A_0": 7, "exp": None}.items():
        parameter(model, name, value)
    rule(model.createInitialAssignment(), "A", "A_0")
    rule(model.createAssignmentRule(), "exp", "piecewise(0, time < 2, t / 4)")
    law = math(model.getReaction("lost").getKineticLaw(), "times_(A, k) * cell * exp")
    local = law.createLocalParameter()
    local.setId("k"), local.setValue(2)
    expected = 7 * np.exp(-2 * np.maximum(TIMES - 2, 0))
    assert course(document, tmp_path)["A"].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("when", "at_start", "since"),
    [("time >= 2", False, 2), ("time == 2", False, 2), ("A > 1", True, 0), ("A > 1", False, 9)],
)
def test_events_fire_as_sbml_says(tmp_path, when, at_start, since):
    event((document := pool()).getModel(), when, at_start, A="A + 10")
    expected = 3 * DECAY + 10 * np.exp(-0.5 * (TIMES - since)) * (since <= TIMES)
    assert course(document, tmp_path)["A"].to_numpy() == pytest.approx(expected)


UNSUPPORTED = {
    "algebraic rule": lambda m: math(m.createAlgebraicRule(), "k - 1"),
    "SBML delay": lambda m: math(m.getReaction("lost").getKineticLaw(), "delay(A, 1)"),
    "event delay": lambda m: math(event(m, "A < 1", A="2").createDelay(), "1"),
    "constraint": lambda m: math(m.createConstraint(), "A > 0"),
    "factorial": lambda m: math(m.getReaction("lost").getKineticLaw(), "factorial(A)"),
    "no kinetic law": lambda m: m.getReaction("lost").unsetKineticLaw(),
    "`q`, which is not defined": lambda m: math(m.getReaction("lost").getKineticLaw(), "q"),
}


@pytest.mark.parametrize(("name", "change"), UNSUPPORTED.items(), ids=UNSUPPORTED)
def test_what_is_not_supported_is_refused_by_name(tmp_path, name, change):
    change((document := pool()).getModel())
    with pytest.raises(fitting.InputError, match=name):
        course(document, tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_entity_is_expanded(tmp_path, encoding):
    (tmp_path / "own.txt").write_text("private")
    body = libsbml.writeSBMLToString(pool()).partition("?>")[2]
    head = f'<!DOCTYPE sbml [<!ENTITY e SYSTEM "{(tmp_path / "own.txt").as_uri()}">]>'
    (tmp_path / "model.xml").write_text(head + body.replace("<listOfSp", "&e;<listOfSp"), encoding)
    with pytest.raises(fitting.InputError, match="DOCTYPE"):
        fitting.load_model(tmp_path / "model.xml")


@pytest.mark.parametrize("text", ["", "<a>" * 5000 + "</a>" * 5000, "<sbml>", "<html/>"])
def test_other_files_are_refused(tmp_path, text):
    (tmp_path / "model.xml").write_text(text)
    with pytest.raises(fitting.InputError, match=r"model\.xml"):
        fitting.load_model(tmp_path / "model.xml")


def test_a_study_may_use_an_sbml_model_and_name_its_unit(tmp_path):
    saved(pool(), tmp_path)
    study = """model = "model.xml"
    data = { file = "data.csv", time_unit = "day" }
    observe.y = { expression = "A", noise = "normal", sigma = 1 }
    estimate.k = {}"""
    data = "date,y\n" + "".join(f"2020-01-0{day + 1},1\n" for day in range(5))
    problem = problem_for(tmp_path, study, data)
    assert problem.predict(np.array([[0.5]])).mean[0] == pytest.approx(3 * DECAY)
    assert 'time_unit = "day"' in files_of(problem.design)["model.toml"]
    with pytest.raises(fitting.InputError, match="does not name its unit"):
        problem_for(tmp_path, study.replace(', time_unit = "day"', ""), data)


def random_formula(rng, depth):
    """In a notation that Python and PEtab read alike."""
    if depth == 0:
        return str(rng.choice(["a", "b", "2", "0.5", "(-3)"]))
    shape = rng.choice(
        [
            "{} + {}",
            "{} - {}",
            "{} * {}",
            "{} / {}",
            "({} - {})",
            "(-({}) * {})",
            "abs({}) ** cos({})",
            "max({}, {})",
        ]
    )
    return shape.format(*(random_formula(rng, rng.integers(depth)) for _ in range(2)))


def test_formulas_keep_their_value():
    rng, values = np.random.default_rng(0), {"a": 1.3, "b": -0.77}
    for _ in range(300):
        text = random_formula(rng, 4)
        try:
            expected = eval(text, {"cos": lambda x: float(np.cos(x))}, values)
        except ZeroDivisionError:
            continue
        tree = parse(written(parse_infix(text), Formula, {}).text, values)
        assert evaluate(tree, values) == pytest.approx(expected, rel=1e-9, abs=1e-12), text
