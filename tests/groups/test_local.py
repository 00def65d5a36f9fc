import os
import signal
import subprocess
import sys
from concurrent.futures import Future
from contextlib import closing
from functools import partial

import pandas as pd
import psutil
import pytest

import fitting
from fitting.execution.local import LocalWorkers
from fitting.execution.workers import finished
from tests.groups.sites import counts, study_of


def test_a_task_that_kills_its_worker_fails_alone():
    tasks = [partial(os._exit, 1), *(partial(abs, -i) for i in range(4))]
    with closing(LocalWorkers(2)) as workers:
        outcomes = dict(finished(workers, iter(tasks)))
    assert isinstance(outcomes[tasks[0]].exception(), ChildProcessError)
    assert [outcomes[task].result() for task in tasks[1:]] == [0, 1, 2, 3]


def test_tasks_are_made_only_as_there_is_room():
    class Instant:
        def capacity(self):
            return 3

        def submit(self, task):
            (future := Future()).set_result(None)
            return future

    tasks = iter(range(100))
    next(finished(Instant(), tasks))
    assert next(tasks) == 3


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_no_dask(tmp_path):
    study = study_of(tmp_path, counts("A"))
    (tmp_path / "script.py").write_text(
        "import sys; sys.modules['dask'] = sys.modules['distributed'] = None\n"
        f"import fitting; print(fitting.fit({str(study)!r}, method='lsq', jobs=2).status)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("converged\n", "")


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_an_interrupted_fit_leaves_no_worker_and_is_resumed(tmp_path, spawn, fitted, stop):
    study, out = study_of(tmp_path, counts("A", "B", "C")), tmp_path / "out"
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    process = spawn("fit", study, "--out", out, "--method", "lsq", "--jobs", 1, preexec_fn=heed)
    assert any(line.startswith("Fitted 1") for line in process.stderr)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(getattr(signal, stop))
    process.communicate(timeout=60)  # the workers share its pipes, so this waits for them too

    assert children and all(
        child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, 1)[1]
    )
    assert set(pd.read_csv(out / "groups.csv")["status"]) == {"pending"}
    assert "Unfinished" in (out / "report.html").read_text()
    assert fitting.fit(study, out=out, method="lsq").status == "converged"
    assert "A" not in fitted and "C" in fitted


@pytest.mark.slow
def test_a_second_fit_waits_for_the_first_and_finds_nothing_to_do(tmp_path, spawn, fitted):
    study, out, second = study_of(tmp_path, counts("A")), tmp_path / "out", []

    def start_another(message):
        if message.startswith("Groups to fit"):
            second.append(spawn("fit", study, "--out", out, "--method", "lsq"))
            assert any("another fit is writing" in line for line in second[0].stderr)

    fitting.fit(study, out=out, method="lsq", progress=start_another)
    assert "Groups to fit: 0; unchanged: 1" in second[0].stderr.read()
    assert second[0].wait() == 0
