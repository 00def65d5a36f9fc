import numpy as np
import pytest

import fitting
from tests.studies import GROWTH_DATA, GROWTH_STUDY, POOL_MODEL, problem_for

DAILY = POOL_MODEL.replace('"year"', '"day"')


def test_the_projection_runs_twenty_years_past_the_data(tmp_path):
    edges = problem_for(tmp_path, GROWTH_STUDY, GROWTH_DATA).design.calendar.edges
    assert list(edges) == list(range(2010, 2041))


def test_projected_years_line_up_with_financial_years(tmp_path):
    data = "period,cases\n2010July,5\n2011July,6\n"
    assert list(problem_for(tmp_path, GROWTH_STUDY, data).design.calendar.edges[:2]) == [
        2010.5,
        2011.5,
    ]


def test_monthly_data_are_projected_in_calendar_years(tmp_path):
    data = "period,cases\n2010-04,5\n2010-05,6\n"
    assert list(problem_for(tmp_path, GROWTH_STUDY, data).design.calendar.edges[:3]) == [
        2010.25,
        2011,
        2012,
    ]


def test_a_model_in_days_is_fitted_to_years(tmp_path):
    study = GROWTH_STUDY.replace("[data]", '[data]\ntime_unit = "year"').replace(
        '"total"', '"mean"'
    )
    problem = problem_for(tmp_path, study + "[fix]\ndecay = 1e-30", GROWTH_DATA, DAILY)
    expected = 40 + 2 * 365.25 * (np.arange(10) + 0.5)
    assert problem.predict(np.array([[2.0, 40]])).mean[0] == pytest.approx(expected)


def test_years_read_as_days_get_a_warning(tmp_path):
    data = GROWTH_DATA.replace("year", "time")
    assert (
        "look like years"
        in problem_for(tmp_path, GROWTH_STUDY, data, DAILY).design.observations.warnings[-1]
    )


def test_dates_keep_a_daily_horizon_in_days(tmp_path):
    data = "date,cases\n2021-03-01,5\n2021-03-02,6\n2021-03-03,9\n"
    timeline = problem_for(tmp_path, GROWTH_STUDY, data, DAILY).design.calendar
    assert (timeline.edges[-1] - timeline.data_end) * 365.25 == pytest.approx(20, abs=1.01)
    with pytest.raises(fitting.InputError, match="write a date"):
        problem_for(tmp_path, "start = 0" + GROWTH_STUDY, data, DAILY)
