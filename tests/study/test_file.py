import pytest

import fitting
from fitting.design.join import read_design
from fitting.files import bundled
from fitting.model.algebra import evaluate
from fitting.study.file import load_study
from tests.studies import GROWTH_DATA, GROWTH_STUDY, POOL_MODEL, write_study


@pytest.mark.parametrize("name", bundled.studies())
def test_every_bundled_study_loads(name):
    assert load_study(name).data_file.is_file()


def test_fixed_values_may_use_each_other_in_any_order():
    design = read_design(load_study("us-children"))
    values = {"X_f_0": 4, "X_i_0": 17, "v_f": 2, "A_f_star": 3}
    found = [evaluate(design.parameters[name], values) for name in ("Lambda_h", "S_0", "Lambda_f")]
    assert found == pytest.approx([100 / 18, 79, 6])


FAULTS = {
    ('noise = "poisson"', 'noise = "poison"'): "did you mean `poisson`",
    ('noise = "poisson"', 'noise = "normal"'): "sigma: is missing",
    ('noise = "poisson"', 'noise = "normal"\nsigma = -1'): "-1 should be above 0",
    ('noise = "poisson"', 'noise = "poisson"\ndf = 3'): "takes no df",
    ('over = "total"', 'over = "sum"'): "observe.cases.over",
    ('expression = "x"', 'expression = "xx"'): "did you mean `x`",
    ("inflow = {", "inflw = {"): "did you mean `inflow`",
    ("x_0 = {", "x = {"): "`x_0`",
    ('"lognormal", median = 10', '"lognorm", median = 10'): "did you mean `lognormal`",
    ("median = 10", "mean = 10"): "median: is missing",
    ("median = 10", "median = -1"): "should be above 0",
    ("median = 10", "median = 10, min = 5, max = 2"): "no room",
    ("median = 10", "median = 10, max = 20, guess = 30"): "lies outside",
    ("[derive]", "[fix]\ninflow = 1\n[derive]"): "under \\[fix\\] as well",
    ("[derive]", '[fix]\ndecay = "2 * decay"\n[derive]'): "circle",
    ("[derive]", "[fix]\ndecay = 0\n[derive]"): "division by zero",
    ("[derive]", '[fix]\ndecay = "x"\n[derive]'): "changes with time",
    ("level =", "inflow ="): "already a parameter",
    ("level =", "draw ="): "axis",
    ("level > x_0", "level"): "should be a comparison",
    ("[derive]", "[project]\nhorizon = 1e9\n[derive]"): "100,000 output times",
    ("[derive]", "[projection]\n[derive]"): "did you mean `project`",
    ('"model.toml"', '"other.toml"'): "neither a file nor a bundled model",
    ("[data]", "start = 2015\n[data]"): "after the first observation",
    ("[data]", "start = -1e9\n[data]"): "100,000 output times",
    (
        "[derive]",
        '[[scenario]]\nname = "a"\nfrom = 2100\nset = { inflow = 1 }\n[derive]',
    ): "horizon",
    ("[derive]", '[[scenario]]\nname = "a"\nfrom = 2020\nset = { x = 1 }\n[derive]'): "is a state",
    (
        "[derive]",
        '[[scenario]]\nname = "baseline"\nfrom = 2020\nset = { inflow = 1 }\n[derive]',
    ): "taken",
}


@pytest.mark.parametrize(("change", "cause"), FAULTS.items(), ids=list(FAULTS.values()))
def test_a_faulty_study_is_refused_with_the_cause(tmp_path, change, cause):
    path = write_study(tmp_path, GROWTH_STUDY.replace(*change), GROWTH_DATA)
    with pytest.raises(fitting.InputError, match=cause):
        read_design(load_study(path))


def test_all_the_faults_come_at_once(tmp_path):
    text = (
        GROWTH_STUDY.replace("poisson", "x")
        .replace("sigma = 1", "sigma = 0")
        .replace("> x_0", "> y")
    )
    with pytest.raises(fitting.InputError) as refusal:
        load_study(write_study(tmp_path, "colour = 1" + text, GROWTH_DATA))
    assert len(refusal.value.faults) == 5


@pytest.mark.parametrize(
    "place", ['"x"', '"inflow / decay"', '"level > x_0"', '"inflow - decay * x"']
)
def test_nothing_in_a_file_is_run_as_python(tmp_path, place):
    code = f"\"__import__('pathlib').Path('{tmp_path.as_posix()}/ran').touch()\""
    path = write_study(
        tmp_path, GROWTH_STUDY.replace(place, code), GROWTH_DATA, POOL_MODEL.replace(place, code)
    )
    with pytest.raises(fitting.InputError):
        fitting.fit(path)
    assert not (tmp_path / "ran").exists()
