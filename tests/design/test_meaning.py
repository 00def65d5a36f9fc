"""Studies that once meant one thing here and another there. `cases` has their simulated data."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fitting
from fitting.units import day_number
from tests.groups.sites import counts
from tests.studies import GROWTH_DATA, GROWTH_STUDY, POOL_MODEL, problem_for, write_study

CASES = Path(__file__).with_name("cases")
POOLED = GROWTH_STUDY.replace(
    "median = 10, sigma = 1 }", 'median = 10, sigma = 1, pool = "partial" }'
)


def averted(run):
    [effect] = run.summary["scenarios"][0]["series"].values()
    return effect["averted"]["q50"]


@pytest.mark.slow
def test_a_study_in_days_counts_in_days_in_a_group_and_once_reopened(tmp_path, fitted):
    case = CASES / "daily-unit-lost"
    single = fitting.fit(case / "study.toml", out=tmp_path / "single", ess=200)
    top = fitting.fit(case / "grouped.toml", out=tmp_path / "grouped", ess=200)
    group = top.folder / top.groups["folder"][0]
    pd.testing.assert_frame_equal(
        fitting.project(single.folder, horizon=28).forecast, single.forecast
    )
    levels = ["q10", "q50", "q90"]
    assert np.allclose(
        fitting.load_run(group).forecast[levels][:7], single.forecast[levels][:7], rtol=0.25
    )
    for run in (single.folder, group, top):
        assert len(fitting.project(run, horizon=14).forecast) == 14
    one, other = (averted(fitting.project(x, case / "scenarios.toml")) for x in (single, group))
    assert one == pytest.approx(other, rel=0.1) and one == pytest.approx(570, rel=0.1)


@pytest.mark.parametrize("step", [1, 12])
def test_what_is_averted_has_the_season_and_is_the_sum_of_the_effects(step):
    case = CASES / "averted-ignores-season"
    study = tomllib.loads((case / "study.toml").read_text())
    by_month = fitting.fit(study, case / "data.csv", method="lsq")
    if step == 1:
        assert averted(by_month) == pytest.approx(338, rel=0.06)
    # The data end in April, so with a step of a year the change begins within a period.
    run, same = (
        fitting.project(by_month, {"scenario": study["scenario"], "project": {"step": x}}, 8)
        for x in (step, 1)
    )
    assert averted(run) == pytest.approx(-run.effects["q50"].sum(), rel=1e-6)
    # Months have their own days, but a whole year has an average year's: 366 / 365.25 at most.
    assert averted(run) == pytest.approx(averted(same), rel=0.0021)


def test_a_total_averts_the_sum_of_its_effects_whatever_the_models_unit(tmp_path):
    days = pd.date_range("2024-03-01", periods=10).strftime("%Y-%m-%d")
    data = pd.DataFrame({"date": days, "cases": counts("A")["cases"]}).to_csv(index=False)
    study = GROWTH_STUDY + '[[scenario]]\nname = "None"\nfrom = "now"\nset = { inflow = 0 }'
    run = fitting.fit(
        write_study(tmp_path, study, data, POOL_MODEL.replace('"year"', '"day"')), method="lsq"
    )
    # x falls short by inflow / decay * (1 - exp(-decay t)), for 20 days.
    inflow = run.summary["least_squares"]["estimates"]["inflow"]["value"]
    assert averted(run) == pytest.approx(inflow / 0.1 * (20 - (1 - np.exp(-2)) / 0.1), rel=1e-5)
    assert averted(run) == pytest.approx(-run.effects["q50"].sum(), rel=1e-6)
    assert "person-days" in run._repr_html_()


def test_periods_of_days_are_whole_days_across_a_leap_years_end(tmp_path):
    data = "date,cases\n2024-12-20,5\n2024-12-21,6\n2024-12-22,9\n"
    study, model = GROWTH_STUDY + "[project]\nhorizon = 400", POOL_MODEL.replace('"year"', '"day"')
    edges = problem_for(tmp_path, study, data, model).design.calendar.edges
    assert np.diff(day_number(edges)) == pytest.approx(np.ones(403), abs=1e-8)


def test_pooling_that_cannot_happen_is_warned_of(tmp_path):
    [warning] = fitting.check(write_study(tmp_path, POOLED, GROWTH_DATA)).warnings
    assert "Nothing is pooled: `inflow`" in warning
    study = POOLED.replace("[data]", '[data]\ncondition = "clinic"')
    run = fitting.fit(
        write_study(tmp_path, study, counts("A", "B").to_csv(index=False)), method="lsq"
    )
    assert "Least squares cannot pool" in run.summary["study"]["data_warnings"][0]


def test_a_bracket_in_a_name_is_not_taken_for_a_condition(tmp_path):
    study = GROWTH_STUDY.replace("[data]", '[data]\ncondition = "clinic"')
    study = study.replace("observe.cases", 'observe."cases [all]"')
    data = counts("B", "A] [B").rename(columns={"cases": "cases [all]"}).to_csv(index=False)
    run = fitting.fit(write_study(tmp_path, study, data), method="lsq")
    assert set(run.observations["series"]) == {"cases [all]"}
    assert run.observations["condition"].value_counts().to_dict() == {"B": 10, "A] [B": 10}
