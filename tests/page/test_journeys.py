"""The real server in a real browser. All the data are invented."""

import re
import time
from contextlib import suppress
from io import BytesIO

import pandas as pd
import psutil
import pytest

import fitting

pytestmark = pytest.mark.slow

FOOD = [45, 58, 55, 71, 66, 83, 79, 93, 85, 99]
COUNTS = pd.DataFrame({"Year": range(2010, 2020), "Food allergy": FOOD, "Inhalant": FOOD[::-1]})
VISITS = COUNTS[["Year"]].assign(visits=FOOD)


def drop(page, content, name="counts.xlsx"):
    if isinstance(content, pd.DataFrame):
        content.to_excel(file := BytesIO(), index=False)
        content = file.getvalue()
    page.set_input_files("#file", {"name": name, "mimeType": "text/plain", "buffer": content})
    page.wait_for_selector("#choices")


def choose(page, label, option):
    with page.expect_response(re.compile("/files/")):
        page.get_by_label(label).select_option(option)
    page.wait_for_selector("#choices:not([aria-busy=true])")


def as_counts(page, column="visits"):
    choose(page, "Study", "Counts over time (counts)")
    choose(page, "“cases” is in", f"the column “{column}”")


def fit(page):
    page.get_by_role("button", name="Fit").press("Enter")
    page.wait_for_selector("progress")


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return download.value.path()


def test_from_a_workbook_to_a_report_a_scenario_and_a_refit(server, tab, tmp_path):
    process, address = server()
    listening = [x.laddr.ip for x in psutil.Process(process.pid).net_connections()]
    assert listening == ["127.0.0.1"] and re.fullmatch(
        r"http://127.0.0.1:\d+/\?token=\w{32}", address
    )
    page = tab(address)
    page.shot("1-start")
    drop(page, COUNTS)
    assert "20 values were read" in page.inner_text("#read")
    page.shot("2-read")
    fit(page)
    page.shot("3-fitting")
    assert "food is forecast to go" in page.inner_text("#answer")

    before = (tmp_path / "runs/fit-1/summary.json").read_bytes()
    page.get_by_role("slider").fill("50")
    assert "Lambda_f at 50% averts" in page.inner_text("#result:has(img)")
    assert (tmp_path / "runs/fit-1/summary.json").read_bytes() == before
    page.shot("4-answer")
    run = fitting.load_run(tmp_path / "runs/fit-1")
    tables = pd.read_excel(downloaded(page, "The tables"), None, engine="openpyxl")
    assert list(tables["forecast"]["q50"]) == pytest.approx(list(run.forecast["q50"]))
    assert len(fitting.check(downloaded(page, "The study"), COUNTS).observations) == 20
    assert (
        downloaded(page, "The whole report").read_bytes()
        == (run.folder / "report.html").read_bytes()
    )

    drop(page, b"Year,Food allergy,Inhalant\n2020,104,41\n", "2020.csv")
    assert "22 values were read" in page.inner_text("#read")
    fit(page)
    assert "2 observations added" in page.inner_text("#changed")
    page.shot("5-changed")
    page.get_by_role("link", name="Open the report").click()
    assert "What changed" in page.inner_text("#changed")
    page.goto(address)
    assert "Food and inhalant allergy" in page.inner_text("[data-name=runs]")
    page.shot("6-earlier")


def test_menus_settle_an_ambiguous_file_on_a_phone(server, tab, tmp_path):
    measures = [VISITS.assign(Measure="Visits"), VISITS.assign(Measure="Admissions", visits=7)]
    table = pd.concat(each.assign(Clinic=name) for each in measures for name in ("East", "West"))
    page = tab(server()[1], width=390)
    drop(page, table := table.rename(columns={"visits": "Number"}))
    assert (
        page.get_by_role("alert").is_visible()
        and page.get_by_role("button", name="Fit").is_disabled()
    )
    page.shot("7-doubt")
    choose(page, "Study", "Counts over time (counts)")
    choose(page, "“cases” is in", "the rows where “Measure” is “Visits”")
    choose(page, "Rows by “Clinic”", "each fitted apart")
    assert "20 values were read" in page.inner_text("#read")
    page.shot("8-settled")
    fit(page)
    assert "total of 2 of 2 groups" in page.inner_text("#answer")
    page.shot("9-groups")

    drop(page, table[table["Year"] == 2019].assign(Year=2020))
    assert "22 values were read" in page.inner_text("#read")
    east = fitting.load_run(next(tmp_path.glob("runs/fit-1/groups/east*")))
    assert list(east.observations["value"]) == FOOD


def test_a_bad_file_is_explained_and_a_fit_can_be_cancelled(server, tab, tmp_path):
    process, address = server()
    page = tab(address)
    drop(page, b"year,food\n2010,4\n2011,-5\n2012,6\n", "bad.csv")
    assert "row 3" in page.get_by_role("alert").inner_text()
    page.shot("10-bad")
    page.goto(address)
    drop(page, COUNTS)
    fit(page)
    page.get_by_role("button", name="Cancel").click()
    assert "cancelled" in page.get_by_role("alert").inner_text()
    page.shot("11-cancelled")
    assert not psutil.Process(process.pid).children() and not (tmp_path / "runs/fit-1").exists()


def test_two_fits_at_once_and_no_patient_on_disk(server, tab, tmp_path):
    rows = [f"P{year}x{i},{year}-06-15,asthma\n" for year, n in VISITS.values for i in range(n + 5)]
    address = server()[1]
    one, other = tab(address), tab(address)
    drop(one, VISITS)
    as_counts(one)
    drop(other, "".join(["patient id,visit date,diagnosis\n", *rows]).encode(), "register.csv")
    choose(other, "Study", "Counts over time (counts)")
    choose(other, "“cases” is in", "the rows where “diagnosis” is “asthma”")
    assert "P2010x" not in other.content()
    draft = other.url
    for page in (one, other):
        fit(page)
    for page in (one, other):
        page.wait_for_selector("#answer")
    first, second = (
        fitting.load_run(tmp_path / f"runs/fit-{n}").observations["value"] for n in "12"
    )
    assert (first.sum(), second.sum()) == (sum(FOOD), sum(FOOD) + 50)
    assert not [
        path for path in tmp_path.rglob("*") if path.is_file() and b"P2010x" in path.read_bytes()
    ]
    assert other.goto(draft).status == 404


def test_a_killed_server_leaves_no_process_and_the_next_says_what_happened(server, tab, tmp_path):
    process, address = server()
    page = tab(address)
    drop(page, COUNTS)
    fit(page)
    [worker] = psutil.Process(process.pid).children()
    process.kill()
    assert "does not answer" in page.get_by_role("alert").inner_text()
    page.shot("12-gone")
    process.communicate(timeout=60)  # its pipes close only when the worker is ending too
    with suppress(psutil.NoSuchProcess):
        assert any(worker.status() == psutil.STATUS_ZOMBIE or time.sleep(0.1) for _ in range(300))
    assert not (tmp_path / "runs/fit-1").exists()
    page = tab(server()[1])
    assert "not finished" in page.inner_text("[data-name=runs]")
    page.get_by_role("link", name="fit-1").click()
    assert "interrupted" in page.get_by_role("alert").inner_text()
    page.shot("13-interrupted")
