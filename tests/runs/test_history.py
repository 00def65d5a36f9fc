"""Whatever happens during a write, the last good run opens and the next fit works."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fitting
from fitting.store.history import entries, new_entry

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

# Writes a run whose files all hold `label`, and dies at the given call to the file system.
DYING_WRITER = """
import os, pathlib, sys
from fitting.store.history import new_entry
folder, label, replaces, left = pathlib.Path(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:])
def countdown(event, arguments):
    global left
    if event in ("os.rename", "os.mkdir", "os.remove", "os.rmdir", "shutil.copyfile"):
        left -= 1
        if left == 0:
            os._exit(9)
sys.addaudithook(countdown)
with new_entry(folder) as entry:
    entry.replaces = bool(replaces)
    (entry.path / "inputs").mkdir()
    for name in ("summary.json", "inputs/study.toml"):
        (entry.path / name).write_text(label)
"""


def write(folder, label, replaces=False, dies_at=0):
    arguments = map(str, (folder, label, int(replaces), dies_at))
    return subprocess.run([sys.executable, "-c", DYING_WRITER, *arguments], check=False).returncode


def labels(folder):
    found = [{path.read_text() for path in run.rglob("*.*")} for run in entries(folder)]
    assert all(len(each) == 1 for each in found)
    return [each.pop() for each in found]


@pytest.mark.parametrize("case", ["first", "added", "replaced"])
@pytest.mark.slow
def test_a_kill_at_every_step_of_a_write_leaves_whole_runs(tmp_path, case):
    before = [] if case == "first" else ["old"]
    after = ["old", "new"] if case == "added" else ["new"]
    write(tmp_path / "start", "old")
    for step in range(1, 100):
        folder = tmp_path / f"run{step}"
        if before:
            shutil.copytree(tmp_path / "start", folder)
        status = write(folder, "new", case == "replaced", step)
        found = labels(folder)
        assert found in (before, after) and folder.exists() == bool(found)
        with new_entry(folder) as entry:
            (entry.path / "summary.json").write_text("next")
        assert (
            labels(folder) == [*found, "next"] and (folder / "summary.json").read_text() == "next"
        )
        if status == 0:
            break
    assert step > 8 and found == after


@pytest.fixture
def folder(growth_run, tmp_path):
    return shutil.copytree(growth_run.folder, tmp_path / "run")


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_an_interrupted_fit_leaves_the_last_run(spawn, folder, growth_study, growth_run, stop):
    def listening():  # a shell starts its background jobs deaf to Ctrl-C
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    process = spawn("fit", growth_study, "--out", folder, "--seed", 2, preexec_fn=listening)
    next(line for line in process.stderr if line.startswith("Writing"))
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1] and process.returncode != 0
    assert fitting.load_run(folder).summary == growth_run.summary
    assert fitting.fit(growth_study, out=folder, method="lsq").status == "converged"


@posix
@pytest.mark.slow
def test_a_full_disk_leaves_the_last_run(spawn, folder, growth_study, growth_run):
    import resource

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    process = spawn("fit", growth_study, "--out", folder, "--seed", 2, preexec_fn=little_room)
    message = process.communicate()[1]
    assert process.returncode == 1 and "unharmed" in message and "Traceback" not in message
    assert json.loads((folder / "summary.json").read_text()) == growth_run.summary
    assert len(entries(folder)) == 1 and not list(folder.glob(".*partial"))


@pytest.mark.slow
def test_two_fits_into_one_new_folder_both_land(spawn, growth_study, tmp_path):
    options = ("--out", "both", "--method", "lsq", "--seed")
    processes = [spawn("fit", growth_study, *options, seed) for seed in (1, 2)]
    assert [process.wait() for process in processes] == [0, 0]
    runs = [fitting.load_run(path) for path in entries(tmp_path / "both")]
    assert {run.summary["provenance"]["seed"] for run in runs} == {1, 2}
    assert json.loads((tmp_path / "both" / "summary.json").read_text()) == runs[-1].summary


def test_a_folder_of_other_files_is_refused_and_left_alone(growth_study):
    with pytest.raises(fitting.InputError, match="holds other files"):
        fitting.fit(growth_study, out=growth_study.parent)
    assert len(list(growth_study.parent.iterdir())) == 3


def test_a_users_files_beside_a_run_and_a_run_without_history_survive(
    folder, growth_study, growth_run
):
    shutil.rmtree(folder / "history")
    (folder / "notes.txt").write_text("mine")
    fitting.fit(growth_study, out=folder, method="lsq")
    assert (folder / "notes.txt").read_text() == "mine"
    assert fitting.load_run(folder / "history" / "0001").summary == growth_run.summary


def test_draws_are_never_paired_with_inputs_edited_since(growth_run, tmp_path):
    [entry] = entries(shutil.copytree(growth_run.folder, tmp_path / "run"))
    model = entry / "inputs" / "model.toml"
    model.write_bytes(model.read_bytes().replace(b"\n", b"\r\n"))
    assert fitting.load_run(entry).inputs == growth_run.inputs
    model.write_bytes(model.read_bytes().replace(b"0.1", b"0.2"))
    with pytest.raises(fitting.InputError, match=r"model\.toml was changed after the fit"):
        fitting.load_run(entry)


def test_a_table_that_is_held_open_is_named_and_nothing_changes(tmp_path, monkeypatch):
    def write(text):
        with new_entry(tmp_path / "out") as entry:
            for name in ("summary.json", "report.html", "parameters.csv", "projection.csv"):
                (entry.path / name).write_text(text)

    def as_on_windows(source, target, replace=Path.replace):
        if Path(target).name == "projection.csv":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    write("old")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(PermissionError, match=r"Excel.*projection\.csv"):
        write("new")
    assert {path.read_text() for path in (tmp_path / "out").rglob("[!.]*.*")} == {"old"}
