import re
import shutil
from io import StringIO

import pandas as pd
import pytest

import fitting
from fitting.files.csv_text import unguard
from fitting.inference import estimation
from fitting.store.history import entries
from fitting.store.names import folder_of
from fitting.store.opening import saved_observations
from tests.groups.sites import QUICK, STUDY, counts, study_of


@pytest.mark.slow
def test_only_a_clinic_with_new_data_is_fitted_again_and_as_if_alone(tmp_path, fitted):
    out = tmp_path / "out"
    first = fitting.fit(study_of(tmp_path, counts("East", "West")), out=out, **QUICK)
    east, west = (first.estimates.query(f"group == '{name}'") for name in ("East", "West"))
    assert (east["q50"].to_numpy() != west["q50"].to_numpy()).all()  # same data, another seed

    later = pd.DataFrame({"clinic": ["West"], "year": [2020], "cases": [97]})
    second = fitting.fit(study_of(tmp_path, counts("West", "East"), later), out=out, **QUICK)
    assert fitted == ["East", "West", "West"]
    assert [len(entries(out / folder)) for folder in second.groups["folder"]] == [1, 2]
    assert fitting.load_run(out / folder_of("West")).changes["observations"]["added"] == 1

    alone = fitting.fit(study_of(tmp_path, counts("West"), later), **QUICK)
    assert alone.estimates.equals(second.estimates.query("group == 'West'").reset_index(drop=True))


def test_failed_and_removed_groups_keep_their_runs_out_of_sight(
    tmp_path, fitted, allerfit, monkeypatch
):
    out, solve = tmp_path / "out", estimation.least_squares
    fitting.fit(study_of(tmp_path, counts("Good", "Typo", "Gone")), out=out, method="lsq")

    def crashing(problem, *rest, **more):
        return 1 / 0 if "Crash" in problem.design.title else solve(problem, *rest, **more)

    monkeypatch.setattr(estimation, "least_squares", crashing)
    study = study_of(tmp_path, counts("Good", "Crash", "New"), counts("Typo").replace(71, "7l"))
    result = allerfit("fit", study, "--out", out, "--method", "lsq")

    assert result.status == 3
    assert "SIMULATED" in result.out and "leaves out 'Crash' and 'Typo'" in result.out
    table = pd.read_csv(out / "groups.csv", keep_default_na=False)
    assert table[["group", "status", "folder"]].values.tolist() == [
        ["Crash", "failed", ""],
        ["Good", "converged", folder_of("Good")],
        ["New", "converged", folder_of("New")],
        ["Typo", "failed", ""],
    ]
    page = (out / "report.html").read_text()
    assert "7l" in page and "ZeroDivisionError" in page and 'id="simulated"' in page
    for name in ("Typo", "Gone"):
        assert folder_of(name) not in page and entries(out / folder_of(name))
    kept = pd.read_csv(StringIO(saved_observations(out, ["clinic"])))  # for the page to add to
    assert kept.groupby("clinic").size().to_dict() == dict.fromkeys(
        ["Crash", "Good", "New", "Typo"], 10
    )
    totals = pd.read_csv(out / "totals.csv")
    assert totals["simulated_data"].all() and totals["q2.5"].isna().all()
    assert set(zip(totals["groups"], totals["groups_left_out"], strict=True)) == {(2, 2)}


def test_a_damaged_run_or_another_seed_is_fitted_again(tmp_path, fitted):
    study, out = study_of(tmp_path, counts("A")), tmp_path / "out"
    fitting.fit(study, out=out, method="lsq")
    (entries(out / folder_of("A"))[-1] / "projection.csv").write_text("")
    assert fitting.fit(study, out=out, method="lsq").status == "converged"
    fitting.fit(study, out=out, method="lsq", seed=2)
    assert fitted == ["A"] * 3


def test_an_unconverged_group_is_flagged_and_tried_again_only_with_more_time(tmp_path, fitted):
    study, out = study_of(tmp_path, counts("A")), tmp_path / "out"
    for _ in range(2):
        run = fitting.fit(study, out=out, max_minutes=1e-6, **QUICK)
    assert run.status == "not converged" and fitted == ["A"]
    assert "includes 'A', which did not converge" in " ".join(run.headlines)
    assert (run.totals["groups_not_converged"] == 1).all()
    assert fitting.fit(study, out=out, **QUICK).status == "converged"


def test_names_stay_text_and_never_become_paths(tmp_path, fitted):
    names = ["../../up", "=1+1", "<script>alert(1)</script>", r"$\bad$"]
    out = tmp_path / "out"
    fitting.fit(study_of(tmp_path, counts(*names)), out=out, method="lsq")
    table = pd.read_csv(out / "groups.csv")
    assert "'=1+1" in set(table["group"]) and set(table["group"].map(unguard)) == set(names)
    assert {(out / folder).resolve().parent for folder in table["folder"]} == {out / "groups"}
    assert "<script>alert" not in (out / "report.html").read_text()
    assert r"$\bad$" in (out / "figures" / "overview-groups-1.svg").read_text()


def test_folders_are_distinct_and_legal_on_any_disk():
    assert folder_of("East") == folder_of("EAST")
    names = ["East", "a-b", "CON", "nul.txt", "a/b", "a\\b", ".", "..", "東", "西", "x" * 999]
    folders = [folder_of(name) for name in [*names, "x" * 998]]
    assert len(set(folders)) == len(folders)
    assert all(re.fullmatch("groups/[a-z0-9-]{1,32}-[0-9a-f]{12}", each) for each in folders)


def test_a_folder_with_something_else_in_it_is_left_alone(tmp_path, fitted, growth_study):
    grouped = study_of(tmp_path / "many", counts("A"))
    fitting.fit(grouped, out=tmp_path / "grouped", method="lsq")
    fitting.fit(growth_study, out=tmp_path / "single", method="lsq")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "groups.csv").write_text("my own list\n")
    before = set(tmp_path.rglob("*"))
    for study, out in ((grouped, "single"), (grouped, "mine"), (growth_study, "grouped")):
        with pytest.raises(fitting.InputError, match="choose a new or empty folder"):
            fitting.fit(study, out=tmp_path / out, method="lsq")
    assert set(tmp_path.rglob("*")) == before


def test_percentages_have_no_total(tmp_path, fitted):
    study = STUDY.replace('noise = "poisson"', 'noise = "normal"\nsigma = 5')
    run = fitting.fit(study_of(tmp_path, counts("A"), study=study), method="lsq")
    assert run.status == "converged" and run.totals.empty


def test_a_scheduler_is_not_used_without_groups(growth_study):
    said = []
    fitting.fit(growth_study, method="lsq", scheduler="tcp://127.0.0.1:0", progress=said.append)
    assert "fitted on this machine" in said[0]


def test_a_grouped_run_opens_whole_with_or_without_its_saved_headlines(tmp_path, fitted):
    study = study_of(tmp_path, counts("007", "=NA"), counts("Typo").replace(71, "7l"))
    run = fitting.fit(study, out=tmp_path / "out", **QUICK)
    assert fitting.load_run(run.folder).headlines == run.headlines
    (run.folder / "overview.json").unlink()  # as release 1.0 left it
    shutil.rmtree(run.folder / "history")
    opened = fitting.load_run(run.folder)
    assert (opened.title, opened.simulated, opened.status) == ("Growth", True, "failed")
    for name in ("groups", "estimates", "outlook", "totals", "forecast"):
        pd.testing.assert_frame_equal(getattr(opened, name), getattr(run, name), check_dtype=False)


def test_a_group_keeps_few_walkers_if_they_meet_the_rule(tmp_path, fitted):
    run = fitting.fit(study_of(tmp_path, counts("A")), out=tmp_path / "out", ess=20)
    assert run.status == "converged"
    assert fitting.load_run(run.folder / folder_of("A")).summary["sampling"]["walkers"] == 32


def test_a_group_that_shortens_the_total_is_named(tmp_path, fitted):
    run = fitting.fit(study_of(tmp_path, counts("A"), counts("B", first=2008)), method="lsq")
    assert "The data of 'B' end before the others', so the total ends early." in run.headlines
