import json

import numpy as np
import pytest
from scipy import stats

import fitting
from fitting.study.file import load_study
from tests.petab_problems import problem

E = np.exp(-1)
SIMULATED = [24 * E, 9 * E + 3, 5 * E, 24, 24 * E]  # at k = 0.25, for the rows of the table


def evaluated(allerfit, *arguments):
    result = allerfit("evaluate", *arguments, "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def test_evaluate_gives_the_closed_form_in_the_order_of_the_measurements(tmp_path, allerfit):
    found = evaluated(allerfit, problem(tmp_path))
    plain = (np.array([9, 2, 23, 8.5]) - np.delete(SIMULATED, 1)) / [0.5, 0.2, 2, 0.5]
    logged = np.log10(6 / SIMULATED[1]) / 0.2
    likelihood = stats.norm.logpdf(plain).sum() - np.log(0.5 * 0.2 * 2 * 0.5)
    likelihood += stats.laplace.logpdf(logged) - np.log(0.2 * 6 * np.log(10))
    assert found["simulations"] == pytest.approx(SIMULATED, rel=1e-8)
    assert found["log_likelihood"] == pytest.approx(likelihood)
    assert found["chi2"] == pytest.approx(plain @ plain + logged**2)


def test_set_changes_estimated_and_fixed_parameters(tmp_path, allerfit):
    found = evaluated(allerfit, problem(tmp_path), "--set", "gain=1", "--set", "cell=4")
    assert found["simulations"][3] == pytest.approx(4)
    assert "did you mean `gain`" in allerfit("evaluate", problem(tmp_path), "--set", "gane=1").err


def test_an_import_is_the_same_problem_and_overwrites_nothing(tmp_path, allerfit):
    assert allerfit("import", problem(tmp_path), "--out", "copy").status == 0
    before, after = (evaluated(allerfit, each) for each in (problem(tmp_path), "copy"))
    assert after["log_likelihood"] == before["log_likelihood"]
    assert sorted(after["simulations"]) == sorted(before["simulations"])
    assert "exists" in allerfit("import", problem(tmp_path), "--out", "copy").err


def test_a_fit_never_sees_the_nominal_values_and_its_run_opens_again(tmp_path, allerfit):
    assert allerfit("fit", problem(tmp_path), "--method", "lsq", "--out", "run").status == 0
    other = fitting.fit(problem(tmp_path, parameters=("|0.25|", "|77|")), method="lsq")
    assert other.summary["least_squares"] == fitting.load_run("run").summary["least_squares"]
    assert allerfit("project", "run", "--horizon", 1).status == 0
    assert (tmp_path / "run" / "figures" / "waterfall.png").exists()


@pytest.mark.parametrize(
    ("scale", "kind", "known"),
    [
        ("log10", "parameterScaleNormal", stats.lognorm(0.5 * np.log(10), scale=0.1)),
        ("log", "parameterScaleLaplace", stats.loglaplace(2, scale=np.exp(-1))),
        ("log10", "parameterScaleUniform", stats.loguniform(0.1, 10**0.5)),
        ("log10", "normal", stats.norm(-1, 0.5)),
        ("lin", "logNormal", stats.lognorm(0.5, scale=np.exp(-1))),
        ("lin", "laplace", stats.laplace(-1, 0.5)),
    ],
)
def test_priors_are_on_their_scale_and_inside_their_bounds(tmp_path, scale, kind, known):
    old = "estimate\nk|log10|0.001|100|0.25|1"
    new = "estimate|objectivePriorType|objectivePriorParameters\n"
    new += f"k|{scale}|0.001|100|0.25|1|{kind}|-1;0.5"
    prior = load_study(problem(tmp_path, parameters=(old, new))).estimates[0].prior
    low, high = known.cdf([0.001, 100])
    assert known.cdf(prior.quantile(0.3)) == pytest.approx(low + 0.3 * (high - low))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"problem": ("version: 1", "version: 2.0.0")}, "PEtab 2 is not supported"),
        ({"problem": ("model.xml", "'https://example.invalid/m.xml'")}, "none is fetched"),
        ({"problem": ("model.xml", "gone.xml")}, "not a file"),
        ({"problem": ("problems:", "a: &a [1]\nb: *a\nproblems:")}, "aliases"),
        ({"problem": ("version: 1", "version: !!python/name:len")}, "not valid YAML"),
        ({"observables": ("A ** 2", "__import__('os')")}, "is not a formula"),
        ({"observables": ("A ** 2", "9 ** 9 ** 9 ** 9")}, "not a finite number"),
        ({"observables": ("A ** 2", "B")}, "`B`, which is not defined"),
        ({"observables": ("laplace", "gamma")}, "gamma"),
        ({"measurements": ("logged||starved", "logged||absent")}, "`absent` is not in the table"),
        ({"measurements": ("plain||fed|inf", "plain|starved|fed|inf")}, "after pre-equilibration"),
        ({"measurements": ("|9|gain", "|9|gain;2")}, "which no formula has"),
        ({"measurements": ("starved|2|6", "starved|-2|6")}, "a time of 0 or more"),
        ({"conditions": ("fed|4", "fed|plenty")}, "`plenty` is no parameter"),
        ({"parameters": ("0.001|100", "100|0.001")}, "lowerBound"),
    ],
)
def test_a_faulty_problem_is_refused_with_its_cause(tmp_path, allerfit, changes, cause):
    result = allerfit("evaluate", problem(tmp_path, **changes))
    assert result.status == 2 and cause in result.err
