"""Saved runs with awkward data and hostile names, and a browser to open their reports in."""

from types import SimpleNamespace

import pytest

import fitting
from tests.report.clinic import FIRST_DATA, LATER_DATA, STUDY
from tests.studies import write_study


@pytest.fixture(scope="session")
def clinic_run(tmp_path_factory):
    """A refit of simulated data, in which one new observation is far above the forecast."""
    folder = tmp_path_factory.mktemp("clinic")
    with pytest.MonkeyPatch.context() as patch:  # nobody reads the first fit's report
        patch.setattr("fitting.workflows.save.write_report", lambda run, path: None)
        fitting.fit(write_study(folder / "study", STUDY, FIRST_DATA), out=folder / "run")
    return fitting.fit(write_study(folder / "study", STUDY, LATER_DATA), out=folder / "run")


@pytest.fixture
def visit(browser):
    """Open a folder's report, noting each error and each request for anything else."""
    context = browser.new_context(offline=True)

    def open_report(folder, width=1280, height=800):
        page, address = context.new_page(), (folder / "report.html").as_uri()
        seen = SimpleNamespace(page=page, errors=[], requests=[])
        page.on("console", lambda message: seen.errors.append(message.text))
        page.on("pageerror", lambda error: seen.errors.append(error.message))
        page.on("request", lambda sent: sent.url == address or seen.requests.append(sent.url))
        page.set_viewport_size({"width": width, "height": height})
        page.goto(address)
        return seen

    yield open_report
    context.close()
