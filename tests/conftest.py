"""Small studies that fit in a second or two, and the command line as a function."""

import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import Future
from types import SimpleNamespace

import cloudpickle
import pytest
from hypothesis import settings
from playwright.sync_api import sync_playwright

import fitting
from fitting import cli
from fitting.workflows import save
from fitting.workflows.groups import publish, revise, schedule
from tests.studies import GROWTH_DATA, GROWTH_STUDY, write_study

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def allerfit(capsys, monkeypatch, tmp_path):
    """Run the command in this process, in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["allerfit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code, out=out, err=err)

    return run


@pytest.fixture
def spawn(tmp_path):
    """Start the command as a real process, which does not outlive the test."""
    started = []

    def start(*arguments, **options):
        command = [sys.executable, "-m", "fitting", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def growth_study(tmp_path):
    return write_study(tmp_path / "study", GROWTH_STUDY, GROWTH_DATA)


@pytest.fixture(scope="session")
def growth_run(tmp_path_factory):
    """A saved, converged run of the growth study. Copy its folder before changing it."""
    folder = tmp_path_factory.mktemp("growth")
    return fitting.fit(write_study(folder / "study", GROWTH_STUDY, GROWTH_DATA), out=folder / "run")


@pytest.fixture(scope="session")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (executable := next(found, None)):
        (pytest.fail if "CI" in os.environ else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=executable, args=["--disable-background-networking"]
        )


@pytest.fixture
def fitted(monkeypatch):
    """Fit groups in this process, with a stub for each one's page. Lists those that were fitted."""
    names = []

    class Here:
        def __init__(self, count):
            pass

        def capacity(self):
            return 1

        def submit(self, task):
            names.append(task.name)
            future = Future()
            try:
                future.set_result(pickle.loads(cloudpickle.dumps(task))())
            except Exception as error:
                future.set_exception(error)
            return future

        def close(self):
            pass

    monkeypatch.setattr(schedule, "LocalWorkers", Here)
    for module in (save, publish, revise):
        monkeypatch.setattr(module, "write_report", lambda _, path: (path / "report.html").touch())
    return names
