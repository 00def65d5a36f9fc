import json
import shutil

import numpy as np
import pandas as pd
import pytest

import fitting
from tests.studies import GROWTH_DATA, GROWTH_STUDY, write_study


@pytest.fixture
def folder(growth_run, tmp_path):
    return shutil.copytree(growth_run.folder, tmp_path / "run")


def history(folder):
    return sorted(path.name for path in (folder / "history").iterdir())


@pytest.mark.slow
def test_a_refit_says_what_changed_and_keeps_the_earlier_run(folder, growth_run, tmp_path):
    data = (
        GROWTH_DATA.replace("2010,45\n", "").replace("2012,55", "2012,57") + "2020,97\n2021,160\n"
    )
    study = write_study(tmp_path / "s", "start = 2010" + GROWTH_STUDY, data)
    run = fitting.fit(study, out=folder)

    changes = json.loads((folder / "changes.json").read_text())
    assert changes["observations"] == {"added": 2, "revised": 1, "removed": 1}
    assert (changes["study_changes"], changes["model_changed"]) == (["start"], False)
    assert [row["surprise"] for row in changes["forecasts"]] == [False, True]
    forecast = growth_run.projection.query("kind == 'observed' and start == 2020").iloc[0]
    assert changes["forecasts"][0]["q97.5"] == pytest.approx(forecast["q97.5"], abs=2)
    assert changes["estimates"]["inflow"]["moved"] and changes["projection"]["cases"]["moved"]
    assert history(folder) == ["0001", "0002"]
    assert fitting.load_run(folder / "history" / "0001").summary == growth_run.summary

    again = fitting.fit(study, out=folder)
    assert history(folder) == ["0001", "0002"]
    assert again.parameters.equals(run.parameters) and again.changes == run.changes


@pytest.mark.slow
def test_a_refit_on_contradicting_data_reaches_the_posterior_of_a_fresh_fit(folder, growth_study):
    data = pd.DataFrame({"year": range(2010, 2020), "cases": 4000 - 150 * np.arange(10)})
    refit, fresh = fitting.fit(growth_study, data, folder), fitting.fit(growth_study, data)
    assert refit.status == fresh.status == "converged"
    for name in ("inflow", "x_0"):
        found, expected = refit.summary["posterior"][name], fresh.summary["posterior"][name]
        assert found["mean"] == pytest.approx(expected["mean"], abs=0.05 * expected["sd"])
        assert found["sd"] == pytest.approx(expected["sd"], rel=0.04)


@pytest.mark.slow
def test_another_seed_moves_nothing_beyond_monte_carlo_error(folder, growth_study):
    changes = fitting.fit(growth_study, out=folder, seed=2).changes
    assert history(folder) == ["0001", "0002"]
    assert not any(move["moved"] for move in changes["estimates"].values())


def test_real_data_are_never_compared_with_simulated(folder, growth_study):
    data = pd.DataFrame({"year": [2010, 2011, 2012], "cases": [4, 9, 20], "simulated": True})
    run = fitting.fit(growth_study, data, folder, method="lsq")
    assert run.summary["simulated_data"] and run.changes is None
    assert not (folder / "changes.json").exists() and not (folder / "posterior.nc").exists()
    assert all("simulated" in path.read_text() for path in folder.glob("*.csv"))


def test_a_run_can_be_repeated_from_its_inputs(folder, growth_run):
    assert fitting.fit(folder / "inputs" / "study.toml").parameters.equals(growth_run.parameters)
