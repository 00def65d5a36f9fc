"""A real scheduler and workers, started as the manual says, on 127.0.0.1 alone."""

import os
import socket
import subprocess
import sys

import pytest
from distributed import Client

import fitting
from fitting.execution import cluster
from fitting.workflows.groups import task
from tests.groups.sites import QUICK, assert_same_numbers, counts, study_of

PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A client, and the process of each worker by its address."""
    home, started = tmp_path_factory.mktemp("cluster"), []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", "scheduler.json"]
        started.append(subprocess.Popen(command + PRIVATE, cwd=home, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        file = str(home / "scheduler.json")
        with Client(scheduler_file=file, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            by_pid = {process.pid: process for process in started}
            yield client, {worker: by_pid[pid] for worker, pid in client.run(os.getpid).items()}
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_numbers_of_a_serial_run(tmp_path, dask, fitted):
    client, workers = dask
    study, killed = study_of(tmp_path, counts(*"ABCDE")), []

    def kill_a_busy_worker(message):
        if message.startswith("Fitted 1 "):
            killed.append(next(worker for worker, tasks in client.processing().items() if tasks))
            workers[killed[0]].kill()

    address = client.scheduler.address
    spread = fitting.fit(study, scheduler=address, progress=kill_a_busy_worker, **QUICK)
    assert spread.status == "converged", list(spread.groups["reason"])
    assert killed and killed[0] not in client.nthreads() and not fitted
    assert_same_numbers(spread, fitting.fit(study, jobs=1, **QUICK))


@pytest.mark.slow
def test_workers_of_another_version_are_refused(tmp_path, dask, monkeypatch):
    study, address = study_of(tmp_path, counts("A")), dask[0].scheduler.address
    monkeypatch.setattr(task, "version", lambda _: "0.1")  # as if they had joined later
    assert "not 0.1" in fitting.fit(study, scheduler=address).groups.loc[0, "reason"]

    monkeypatch.setattr(Client, "run", lambda *_, **__: {"a": "0.1", "b": ImportError()})
    with pytest.raises(fitting.InputError, match=r"(?s)a has allerfit 0\.1.*b has no allerfit"):
        fitting.fit(study, out=tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()


def test_a_scheduler_out_of_reach_or_a_missing_extra_is_bad_input(tmp_path, allerfit, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # bound, so nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        command = ("fit", study_of(tmp_path, counts("A")), "--out", "out", "--scheduler", address)
        unreachable = allerfit(*command)
        monkeypatch.setitem(sys.modules, "distributed", None)
        missing = allerfit(*command)
    assert unreachable.status == 2 and "cannot be reached" in unreachable.err
    assert missing.status == 2 and "allerfit[cluster]" in missing.err
    assert not (tmp_path / "out").exists()
