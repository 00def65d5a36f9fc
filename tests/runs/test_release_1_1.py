"""`release1.1` holds runs as that release saved them, with the studies that it fitted.

They stand for users' folders: never write them again. Their reports and histories are left out.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import fitting

SAVED = Path(__file__).with_name("release1.1")
NAMES = ("grouped", "pooled", "conditions", "daily")


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_whole(name):
    run = fitting.load_run(SAVED / name)
    assert run.status == "converged"
    for path in (SAVED / name).glob("*.csv"):
        saved = pd.read_csv(path).drop(columns="simulated_data")
        assert getattr(run, path.stem).shape == saved.shape


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_it_is_projected_and_refitted_and_stays_in_the_history(name, tmp_path, fitted):
    folder = shutil.copytree(SAVED / name, tmp_path / name)
    saved = fitting.load_run(SAVED / name)
    table = "totals" if isinstance(saved, fitting.GroupedRun) else "projection"
    again = fitting.project(folder)
    old, new = (getattr(run, table).query("kind == 'expected'") for run in (saved, again))
    pd.testing.assert_frame_equal(new, old, rtol=2e-3, check_dtype=False)

    run = fitting.fit(SAVED / "studies" / name, out=folder, ess=100)
    assert run.changes["observations"] == {"added": 0, "revised": 0, "removed": 0}
    assert not run.changes["study_changed"] and not run.changes["model_changed"]
    kept = fitting.load_run(folder / "history" / "0001")
    pd.testing.assert_frame_equal(getattr(kept, table), getattr(saved, table))
    assert len(fitting.project(kept, horizon=1).forecast) < len(saved.forecast)


def test_a_study_of_dated_days_still_counts_in_days():
    run = fitting.project(SAVED / "daily", horizon=14)
    assert (run.forecast["end"].max() - run.summary["study"]["data_end"]) * 366 == pytest.approx(14)
    assert run.summary["scenarios"][0]["ramp"] * 366 == pytest.approx(2)


def test_a_name_is_told_from_its_condition():
    study = fitting.load_run(SAVED / "conditions").results.study
    assert (study.key("inflow[North]").name, study.key("inflow[North]").condition) == (
        "inflow",
        "North",
    )
