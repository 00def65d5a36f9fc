from dataclasses import replace

import pandas as pd
import pytest

import fitting
from fitting.report.drawing import styled
from fitting.report.overview import total
from fitting.report.overview.page import overview_pages
from fitting.results import aggregate
from fitting.results.grouped import Members
from fitting.store.members import read_member
from fitting.store.names import folder_of
from tests.groups.sites import QUICK, STUDY, counts, study_of


def test_the_page_of_2000_groups_with_many_parameters_is_under_5_mb(tmp_path, fitted, monkeypatch):
    run = fitting.fit(study_of(tmp_path, counts("A")), **QUICK)
    saved = read_member(run.members.folders["A"])
    posterior = {f"rate_{i}": saved.summary.posterior["inflow"] for i in range(60)}
    big = replace(saved, summary=saved.summary.updated(posterior=posterior))
    monkeypatch.setattr(aggregate.Pairing, "part", lambda *_: None)
    names = [f"District hospital and outpatient clinic number {i}" for i in range(2000)]
    roster = run.members.roster.updated(labels={name: [name] for name in names})
    overview = aggregate.aggregate(
        Members(roster, dict.fromkeys(names, tmp_path), {}), lambda _: big
    )

    [page] = overview_pages(overview, 0, tmp_path, {name: folder_of(name) for name in names})
    assert len(page.encode()) < 5e6
    assert page.count('/report.html">') == 2000 and "2,000 tentative" in page


QUARTERLY = """
[observe.share]
expression = "x / 400"
over = "mean"
noise = "binomial"
unit = "children"
[project]
horizon = 1
step = 0.25
"""


def test_the_overview_has_the_dates_units_and_scales_of_a_groups_own_report(tmp_path, fitted):
    months = [f"2020-{month:02}" for month in range(3, 13)]
    cases = pd.DataFrame({"clinic": "A", "period": months, "series": "cases", "value": 8})
    study = study_of(tmp_path, cases, cases.assign(series="share", n=33), study=STUDY + QUARTERLY)
    run = fitting.fit(study, out=tmp_path / "out", method="lsq")

    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Oct 2021 to Dec 2021</th>" in page and "2021.75" not in page
    assert "share (proportion)" in page and "cases (people per 3 months)" in page
    with styled():
        figure, _ = total.draw(
            aggregate.aggregate(run.members, read_member).frame, "cases", run.totals
        )
    # The first period is March alone.
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(3 * 8, rel=0.02)
