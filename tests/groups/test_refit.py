"""A grouped run is a run like any other: it has a history, changes, `project` and `assess`."""

import json
import re
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.execution.progress import silent
from fitting.store.history import entries
from fitting.store.members import read_member
from fitting.store.names import folder_of
from fitting.store.opening import saved_observations
from fitting.workflows.groups.revise import revise
from tests.groups.sites import QUICK, STUDY, counts, study_of

POOLED = STUDY.replace("median = 10, sigma = 1 }", 'median = 10, sigma = 1, pool = "partial" }')
HALF = {"name": "Half", "from": "now", "set": {"inflow": "inflow / 2"}}


def year(value=2020, **cases):
    return pd.DataFrame({"clinic": list(cases), "year": value, "cases": list(cases.values())})


def links(page):
    return [page.parent / x for x in re.findall(r'href="([^"#]*report\.html)', page.read_text())]


@pytest.mark.slow
def test_a_refit_keeps_the_last_overview_and_says_what_changed(tmp_path, fitted):
    out = tmp_path / "out"
    first = fitting.fit(study_of(tmp_path, counts("Calm", "Wild", "Gone")), out=out, **QUICK)
    tables = counts("Calm", "Wild", "Fresh"), year(Calm=98, Wild=400)
    second = fitting.fit(study_of(tmp_path, *tables), out=out, **QUICK)

    assert first.changes is None and second.changes == json.loads(
        (out / "changes.json").read_text()
    )
    groups = second.changes["groups"]
    assert (groups["added"], groups["missing"], groups["failed"]) == (["Fresh"], ["Gone"], [])
    assert groups["surprised"] == ["Wild"]
    assert second.changes["observations"] == {"added": 12, "revised": 0, "removed": 10}
    move = second.changes["forecast"]["cases"]
    for key, run in (("before", first), ("after", second)):
        [row] = run.forecast[run.forecast["start"] == move["start"]].to_dict("records")
        assert move[key] == pytest.approx({level: row[level] for level in move[key]})
    assert "What changed" in (out / "report.html").read_text() and "Wild" in second.headlines[-1]

    old = fitting.load_run(out / "history" / "0001")
    pd.testing.assert_frame_equal(old.forecast, first.forecast, check_dtype=False)
    pages = [out / "report.html", *out.glob("history/*/report.html")]
    assert all(path.is_file() for page in pages for path in links(page))
    assert {path.parent.name for path in links(out / "history/0001/report.html")} == {"0001"}

    again = fitting.fit(study_of(tmp_path, *tables), out=out, **QUICK)
    assert len(list(out.glob("history/*"))) == 2 and again.changes == second.changes


@pytest.mark.parametrize(
    ("study", "options"),
    [(STUDY, {"method": "lsq"}), pytest.param(POOLED, QUICK, marks=pytest.mark.slow)],
    ids=["apart", "pooled"],
)
def test_a_kill_at_any_moment_of_a_refit_leaves_a_whole_answer(
    tmp_path, fitted, monkeypatch, study, options
):
    """What is on disk before each rename, and at each word of progress, is what a kill leaves."""
    out, seen = tmp_path / "out", []
    first = fitting.fit(study_of(tmp_path, counts("A", "B"), study=study), out=out, **options)
    at_the_top = {path: path.read_bytes() for path in out.glob("*.*") if path.name[0] != "."}

    def look(*_):
        run = fitting.load_run(out)
        members = [
            read_member(path).summary.study.data_end for path in run.members.folders.values()
        ]
        seen.append(is_new := run.changes is not None)
        assert members == [2021 if is_new else 2020] * 2
        if not is_new:
            pd.testing.assert_frame_equal(run.totals, first.totals, check_dtype=False)
            assert all(path.read_bytes() == content for path, content in at_the_top.items())

    def watched(move):
        def moved(source, target):
            # While a group's own top is renewed, one look is as good as another.
            if Path(source).is_dir() or Path(target).parent == out:
                look()
            return move(source, target)

        return moved

    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, watched(getattr(Path, name)))
    later = study_of(tmp_path, counts("A", "B"), year(A=97, B=99), study=study)
    fitting.fit(later, out=out, progress=look, **options)
    assert seen == sorted(seen) and seen.count(False) > 8 and seen[-1]


def test_a_cancelled_refit_changes_no_groups_run_and_is_taken_up_again(tmp_path, fitted):
    out = tmp_path / "out"
    fitting.fit(study_of(tmp_path, counts("A", "B")), out=out, method="lsq")

    def cancel(update):
        if update.startswith("Fitted 1"):
            raise KeyboardInterrupt

    later = study_of(tmp_path, counts("A", "B"), year(A=97, B=99))
    with pytest.raises(KeyboardInterrupt):
        fitting.fit(later, out=out, method="lsq", progress=cancel)
    assert len(entries(out / folder_of("A"))) == 1
    run = fitting.fit(later, out=out, method="lsq")
    assert fitted == ["A", "B", "A", "B"] and run.changes["observations"]["added"] == 2
    assert not (out / ".allerfit-waiting").exists()


def test_a_respelt_group_is_pointed_out_before_anything_is_fitted(tmp_path, fitted):
    out, said = tmp_path / "out", []
    fitting.fit(study_of(tmp_path, counts("Mbare Clinic", "east")), out=out, method="lsq")
    later = study_of(tmp_path, counts("Mbare Clinc", "EAST"))
    run = fitting.fit(
        later, out=out, method="lsq", progress=lambda x: said.append((x, len(fitted)))
    )
    assert ("Warning: 'Mbare Clinc' may be 'Mbare Clinic' respelt.", 2) in said
    assert run.changes["groups"]["added"] == ["Mbare Clinc"]  # case does not make a new group
    assert "respelt" in (out / "report.html").read_text()


@pytest.mark.slow
def test_a_group_left_out_for_a_bad_cell_never_comes_back_short_in_silence(tmp_path, fitted):
    """As the page does it: each new year is added to the observations that were saved."""
    out, study = tmp_path / "out", study_of(tmp_path, counts("A"), counts("B").replace(71, "7l"))
    fitting.fit(study, out=out, method="lsq")

    def warnings_after(table):
        (earlier := tmp_path / "earlier.csv").write_text(saved_observations(out, ["clinic"]))
        said, simulated = [], table.assign(simulated_data=True)
        fitting.fit(study, [earlier, simulated], out, method="lsq", progress=said.append)
        return [line for line in said if "left out of an earlier fit" in line]

    for added in (2020, 2021):
        [warning] = warnings_after(year(added, A=97, B=99))
        assert "'B'" in warning and "2010–2019" in warning
    [warning] = warnings_after(year(2019, B=99))  # an overlap does not mend the years before it
    assert "2010–2018" in warning
    assert not warnings_after(counts("B"))


def test_a_site_that_opened_late_and_is_mended_lacks_nothing(tmp_path, fitted):
    out, late, said = tmp_path / "out", counts("B")[3:], []
    fitting.fit(study_of(tmp_path, counts("A"), late.replace(83, "8x")), out=out, method="lsq")
    fitting.fit(study_of(tmp_path, counts("A"), late), out=out, method="lsq", progress=said.append)
    assert not [line for line in said if "Warning" in line]


@pytest.mark.slow
def test_each_overview_keeps_its_own_runs_and_its_own_changes(tmp_path, fitted):
    def fit(out, *more):
        return fitting.fit(study_of(tmp_path, counts("A", "B"), *more), out=out, method="lsq")

    fit(out := tmp_path / "out")
    fit(out, year(A=97, B=99))
    copy = shutil.copytree(out, tmp_path / "copy", ignore=shutil.ignore_patterns("history"))
    fit(out, year(A=97, B="9x"))
    assert fit(out, year(A=97, B=99)).changes["groups"]["refitted"] == []

    stale = fitting.load_run(copy)
    fit(copy, year(A=97, B=99), year(2021, A=99, B=101))
    old = fitting.load_run(copy / "history" / "0001").members.folders.values()
    assert [read_member(path).summary.study.data_end for path in old] == [2021, 2021]
    # As when `project` has waited for that refit to end:
    assert (
        revise(stale, partial(fitting.project, horizon=1), 1, silent, copy).totals["end"].max()
        == 2023
    )


def test_a_scenario_may_begin_after_a_closed_sites_own_horizon(tmp_path, fitted):
    study = STUDY.replace("[data]", '[data]\nclosed = ["B"]') + "[project]\nhorizon = 3\n"
    study += '[[scenario]]\nname = "Half"\nfrom = 2021\nset = { inflow = "inflow / 2" }'
    run = fitting.fit(study_of(tmp_path, counts("A"), counts("B")[:5], study=study), method="lsq")
    assert run.status == "converged" and run.totals["end"].max() == 2023


@pytest.mark.slow
def test_project_takes_the_top_and_gives_what_a_fit_of_that_study_gives(tmp_path, fitted, allerfit):
    out, table = tmp_path / "out", counts("A", "B")
    fitting.fit(study_of(tmp_path, table), out=out, **QUICK)
    more = '[project]\nhorizon = 5\n[[scenario]]\nname = "Half"\nfrom = "now"\n'
    more += 'set = { inflow = "inflow / 2" }'
    whole = fitting.fit(study_of(tmp_path, table, study=STUDY + more), **QUICK)

    before = set(out.rglob("*"))
    projected = fitting.project(out, HALF, 5)
    assert set(out.rglob("*")) == before and projected.folder is None
    pd.testing.assert_frame_equal(projected.forecast, whole.forecast)
    pd.testing.assert_frame_equal(fitting.project(whole).forecast, whole.forecast)
    saved = projected.save(tmp_path / "copy")
    assert all(path.is_file() for path in links(saved.folder / "report.html"))

    result = allerfit("project", out, "--horizon", 3)
    assert result.status == 0 and "in 2022" in result.out
    assert fitting.load_run(out).forecast["end"].max() == 2023
    assert fitting.load_run(out / "history" / "0001").forecast["end"].max() == 2040
    assert "horizon = 3" in (out / "inputs" / "study.toml").read_text()
    with pytest.raises(fitting.InputError, match="did you mean `inflow`"):
        fitting.project(out, HALF | {"set": {"inflw": 1}})


@pytest.mark.slow
def test_assess_takes_the_top_and_adds_to_every_group(tmp_path, fitted, allerfit):
    out = tmp_path / "out"
    first = fitting.fit(study_of(tmp_path, counts("A", "B")), out=out, method="lsq")
    result = allerfit("assess", out)
    assert result.status == 0 and "Backtest of cases in 2 groups" in result.out
    assert (
        len(list(out.glob("history/*"))) == 1 and "Backtests" in (out / "report.html").read_text()
    )
    assert all(
        fitting.load_run(out / x).summary["backtest"]["series"] for x in first.groups["folder"]
    )
    assert "Backtest" in " ".join(fitting.assess(first).headlines)


@pytest.mark.slow
def test_several_columns_give_a_subtotal_for_each_of_their_values(tmp_path, fitted):
    study = STUDY.replace('group = "clinic"', 'group = ["province", "clinic"]')
    east, west = (
        counts("Central", "Hill").assign(province="East"),
        counts("Central").assign(province="West"),
    )
    run = fitting.fit(study_of(tmp_path, east, west, study=study), out=tmp_path / "out", **QUICK)
    assert list(run.groups["group"]) == ["East / Central", "East / Hill", "West / Central"]
    table = fitting.load_run(run.folder).subtotals
    assert list(table) == ["level", "label", *run.forecast]
    first = table.groupby(["level", "label"], sort=False).first()
    assert first["groups"].to_dict() == {
        ("province", "East"): 2,
        ("province", "West"): 1,
        ("clinic", "Central"): 2,
        ("clinic", "Hill"): 1,
    }
    own = read_member(run.members.folders["West / Central"]).forecast  # the draws that are summed
    assert np.allclose(table.query("label == 'West'")["q50"], own.median(axis=1))
    assert first.loc["province", "q50"].sum() == pytest.approx(run.forecast["q50"][0], rel=0.03)

    fitting.fit(run.folder / "inputs", out=run.folder, **QUICK)  # what it saved is the same study
    assert len(fitted) == 3


def test_a_column_of_groups_is_not_offered_for_an_absent_series(tmp_path):
    study = STUDY.replace('group = "clinic"', 'group = ["borough", "clinic"]')
    study += '[observe.other]\nexpression = "x"\nnoise = "poisson"\noptional = true'
    table = counts("A", "B").assign(borough="Queens")
    assert not fitting.check(study_of(tmp_path, table, study=study)).warnings
