"""The functions that do what the commands do."""

import json
import tomllib
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitting
from tests.studies import GROWTH_DATA, GROWTH_STUDY, POOL_MODEL

MODEL, COUNTS = tomllib.loads(POOL_MODEL), pd.read_csv(StringIO(GROWTH_DATA))
STUDY = tomllib.loads(GROWTH_STUDY) | {"model": MODEL, "data": {}}
HALVED = {"name": "Half", "from": "now", "set": {"inflow": "inflow / 2"}}


@pytest.fixture(autouse=True)
def nothing_is_written_unasked(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("here"))
    yield
    assert not [path for path in Path().iterdir() if path.name != ".hypothesis"]


def test_a_dict_is_the_same_study_as_its_file(growth_run):
    pd.testing.assert_frame_equal(fitting.fit(STUDY, COUNTS).parameters, growth_run.parameters)


def test_a_dict_may_hold_paths_numpy_values_and_a_loaded_model(growth_study):
    study = STUDY | {"model": fitting.load_model(MODEL), "project": {"horizon": np.int64(3)}}
    checked = fitting.check(study | {"data": {"file": growth_study.with_name("data.csv")}})
    assert list(checked.observations["value"]) == list(COUNTS["cases"])
    assert "projection to 2023" in str(checked)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"title": object()}, "TOML cannot"), ({"modle": 1}, "`model`"), ({"model": {}}, "0 states")],
)
def test_a_faulty_dict_is_bad_input(change, cause):
    with pytest.raises(fitting.InputError, match=cause):
        fitting.check(STUDY | change, COUNTS)


def test_a_model_is_simulated_analysed_and_evaluated_as_its_closed_form_says():
    course = fitting.simulate(MODEL, 10, set={"inflow": 20})
    assert list(course["x"]) == pytest.approx(200 - 160 * np.exp(-0.1 * course["time"]))
    assert fitting.analyse(MODEL)["equilibria"][0]["state"] == {"x": pytest.approx(100)}
    found = fitting.evaluate(STUDY, COUNTS, set={"inflow": 5, "x_0": 50})
    assert found["simulations"] == pytest.approx([50] * 10)


def test_a_run_is_projected_compared_and_saved(growth_run, tmp_path):
    run = fitting.project(growth_run, [HALVED], horizon=5)
    assert run.folder is None and run.effects["end"].max() == 2025 and growth_run.effects is None
    assert list(fitting.compare(run, growth_run.folder)["elpd_diff"]) == pytest.approx(
        [0, 0], abs=1e-9
    )
    assert run.save(tmp_path / "saved").folder == tmp_path / "saved"
    pd.testing.assert_frame_equal(fitting.load_run(tmp_path / "saved").effects, run.effects)


@pytest.mark.slow
def test_assessing_leaves_the_saved_run_as_it_was(growth_run):
    assert fitting.assess(growth_run).summary["backtest"]["series"]["cases"]["forecasts"] > 0
    assert "backtest" not in fitting.load_run(growth_run.folder).summary


def test_figures_go_by_name(growth_run):
    def lines(name):
        return {line.get_label() for line in growth_run.plot(name).axes[0].lines}

    assert "forecast" in lines("forecast") - lines("projection")
    assert growth_run.plot("corner")._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(fitting.InputError, match="did you mean `corner`"):
        growth_run.plot("corners")


@pytest.mark.slow
def test_the_example_notebook_was_run_and_still_runs():
    cells = json.loads((Path(__file__).parents[1] / "docs" / "example.ipynb").read_bytes())["cells"]
    code, names = [cell for cell in cells if cell["cell_type"] == "code"], {}
    assert all(cell["execution_count"] for cell in code)
    for cell in code:
        exec("".join(cell["source"]), names)
    assert names["run"].status == "converged"
