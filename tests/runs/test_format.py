"""`format1` is a refit saved in format 1, with its draws thinned and its report left out.

It stands for users' folders: never write it again. Every later version must pass these tests.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import fitting

SAVED = Path(__file__).with_name("format1")


@pytest.fixture
def moved(tmp_path):
    return shutil.copytree(SAVED, tmp_path / "moved")


def keys(value, path=()):
    if not isinstance(value, dict):
        return {path}
    return {found for key, item in value.items() for found in keys(item, (*path, key))}


def test_a_moved_run_opens_whole(moved):
    run = fitting.load_run(moved)
    assert run.summary == json.loads((SAVED / "summary.json").read_text())
    assert run.changes["observations"] == {"added": 1, "revised": 0, "removed": 0}
    assert list(run.observations["value"].dropna()) == [58, 55, 71, 66]
    assert set(run.projection["scenario"]) == {"baseline", *run.effects["scenario"]}
    assert list(run.parameters["name"]) == list(run.posterior["posterior"].data_vars)
    assert "SIMULATED" in run._repr_html_() and "<table" in run._repr_html_()


def test_it_can_be_projected_again(moved, allerfit):
    assert allerfit("project", moved, "--horizon", 3).status == 0
    assert fitting.load_run(moved).projection["end"].max() == 2018


def test_it_can_be_refitted_and_no_key_or_column_has_gone(moved):
    saved = fitting.load_run(SAVED)
    data = [moved / "inputs" / "observations.csv"]
    run = fitting.fit(moved / "inputs", data, moved, seed=2)
    assert not run.changes["study_changed"] and not run.changes["model_changed"]
    assert keys(saved.summary) <= keys(run.summary) and saved.changes.keys() <= run.changes.keys()
    for table in SAVED.glob("*.csv"):
        assert set(pd.read_csv(table)) <= set(pd.read_csv(moved / table.name))
    assert set(saved.posterior.children) <= set(run.posterior.children)
    assert fitting.load_run(moved / "history" / "0001").summary == saved.summary


def test_a_run_from_a_later_format_is_refused_and_left_alone(moved, growth_study):
    (moved / "summary.json").write_text('{"format": 2}')
    for action in (lambda: fitting.load_run(moved), lambda: fitting.fit(growth_study, out=moved)):
        with pytest.raises(fitting.InputError, match="upgrade"):
            action()
    assert not (moved / "history").exists()


def test_the_draws_are_in_arvizs_groups(growth_run):
    tree = fitting.load_run(growth_run.folder).posterior
    draws = tree["posterior"]["inflow"]
    assert draws.dims == ("chain", "draw") and set(draws["ensemble"].values) == {0, 1, 2, 3}
    assert float(draws.mean()) == pytest.approx(growth_run.summary["posterior"]["inflow"]["mean"])
    for group in ("log_likelihood", "posterior_predictive"):
        assert tree[group]["y"].shape == (*draws.shape, 10)
    assert list(tree["observed_data"]["y"]) == list(growth_run.observations["value"])
