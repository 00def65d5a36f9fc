"""What the page and its figure files hold, for whole runs and for damaged ones."""

import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.report.run_page import write_report
from tests.report.clinic import CASES
from tests.studies import POOL_MODEL, write_study


def text_of(folder):
    """The page's words, with a bar after each cell of a table."""
    page = (folder / "report.html").read_text(encoding="utf-8").partition("<main>")[2]
    page = re.sub("<[^>]*>", "", page.partition("</main>")[0].replace("</td>", "|"))
    return " ".join(html.unescape(page).split())


def words_in(svg):
    return [node.text for node in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_every_figure_of_simulated_data_says_so_and_has_a_name_of_ours(clinic_run):
    figures = clinic_run.folder / "figures"
    names = {
        "outlook",
        "changes",
        "series-1",
        "series-2",
        "scenario-1",
        "states",
        "fit",
        "waterfall",
    }
    names |= {"residuals", "priors", "prior-predictive", "traces", "corner"}
    assert {path.name for path in figures.iterdir()} == {
        f"{name}.{kind}" for name in names for kind in ("png", "svg")
    }
    for name in names:
        assert "SIMULATED DATA, not real observations" in words_in(figures / f"{name}.svg"), name
    assert {CASES, "$people$ per year"} <= set(words_in(figures / "outlook.svg"))


def test_real_data_are_not_called_simulated(growth_run):
    assert "simulated" not in text_of(growth_run.folder).lower()
    assert "SIMULATED" not in (growth_run.folder / "figures/outlook.svg").read_text("utf-8")


def test_the_page_repeats_the_runs_findings(clinic_run):
    text, summary = text_of(clinic_run.folder), clinic_run.summary
    findings = [
        reason[key] for reason in summary["verdict"]["reasons"] for key in ("finding", "advice")
    ]
    for sentence in findings + summary["study"]["data_notes"] + summary["scenarios"][0]["warnings"]:
        assert sentence.replace("`", "") in text
    covered = summary["goodness_of_fit"]["series"][CASES]["coverage"]["95"]
    assert f"inside the 95% predictive band|{covered:.0%}|" in text
    assert "no prior for x_0" in text
    assert "12 simulated observations of 2 series (Jul 2010 to Mar 2017)" in text
    assert "x' = inflow - decay * x" in text
    assert summary["provenance"]["sha256"]["study.toml"] in text


def blanked(value):
    if isinstance(value, dict):
        return {k: v if k in ("start", "end") and not isinstance(v, dict) else blanked(v)
                for k, v in value.items()}  # fmt: skip
    if isinstance(value, list):
        return list(map(blanked, value))
    return None if isinstance(value, float) else value


def test_a_failed_run_with_no_numbers_still_has_a_report_that_warns_first(clinic_run, tmp_path):
    run = fitting.load_run(clinic_run.folder)
    parts = ("least_squares", "posterior", "goodness_of_fit", "loo", "long_run", "projection")
    summary = run.summary | {part: blanked(run.summary[part]) for part in (*parts, "questions")}
    summary |= {"status": "not converged", "shortfalls": ["3 of the walkers are stuck."]}
    summary["study"]["data_warnings"] = ["The last year looks incomplete."]
    summary["long_run"]["R0"] = {"q2.5": 0.9, "q50": 1.5, "q97.5": 2.25}
    summary["study"]["published"] = {"inflow": 10.0}
    summary["scenarios"][0]["series"] = blanked(summary["scenarios"][0]["series"])

    def empty(table, value):
        numbers = table.select_dtypes(float).columns.difference(["start", "end", "n"])
        return table.assign(**dict.fromkeys(numbers, value))

    doubtful = run.observations["start"].between(2011, 2014.05) & run.observations["n"].isna()
    run.posterior["posterior"]["inflow"].values[:] = 3.0
    run = replace(
        run,
        summary=summary,
        parameters=empty(run.parameters, np.nan),
        observations=empty(run.observations, np.nan).assign(pareto_k=0.9 * doubtful),
        projection=empty(run.projection, np.inf),
        effects=empty(run.effects, np.nan),
    )
    write_report(run, tmp_path)
    text = text_of(tmp_path)
    order = ["has not converged", "3 of the walkers", "The last year looks incomplete", "Verdict"]
    assert sorted(order, key=text.index) == order
    assert text.count("|0.90|") == 4  # though the summary lists only three observations
    assert "DID NOT CONVERGE" in text
    assert "R0 is 1.5 (95% interval 0.9 to 2.2)" in text
    assert not re.search(r"\b(nan|None|inf)\b", text)
    assert any("NOT CONVERGED" in words for words in words_in(tmp_path / "figures/outlook.svg"))


DAILY = """
title = "Daily"
model = "model.toml"
[observe.cases]
expression = "x"
over = "total"
noise = "poisson"
[estimate]
inflow = { guess = 5, max = 8 }
"""


@pytest.mark.slow
def test_least_squares_on_thousands_of_days_with_an_unobserved_series(tmp_path):
    study = write_study(tmp_path / "study", DAILY, "", POOL_MODEL.replace("year", "day"))
    data = pd.DataFrame({"day": range(3000), "cases": np.random.default_rng(1).poisson(100, 3000)})
    run = fitting.fit(study, data, method="lsq")
    for series in (run.summary["study"]["series"], run.summary["projection"]["series"]):
        series["unseen"] = series["cases"]
    projection = pd.concat([run.projection, run.projection.replace({"cases": "unseen"})])
    write_report(replace(run, projection=projection), tmp_path)
    text = text_of(tmp_path)
    assert "one curve, with no measure of uncertainty" in text
    assert "95%" not in text
    assert "inflow|8|on a bound: no standard error||" in text
    assert "in day 3019" in text
    assert "It has no observations" in text
    assert "shows 300 of 3,000 rows" in text
    assert not re.search(r"\b(nan|None|inf)\b", text)
    assert (tmp_path / "report.html").stat().st_size < 1_000_000
    assert (tmp_path / "figures/residuals.svg").stat().st_size < 200_000
