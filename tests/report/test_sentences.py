"""Numbers, times and effects in words."""

from datetime import date
from types import SimpleNamespace as Fields

import pytest

from fitting.study.keys import Key
from fitting.summary.outlook import Course
from fitting.summary.records import Band, Interval
from fitting.summary.run import Frame
from fitting.text.sentences import assumed_questions, course, effect, horizon, interval
from fitting.text.times import dates, duration, when
from fitting.units import decimal_year


def frame(time="year", **series):
    series = {"unit": "people", "noise": "poisson", "over": "total"} | series
    return Frame.of(time_unit=time, start=0, data_end=0, step=1, series={"x": series})


def summary(time="year", last=(2037, 2038), **series):
    ends = {"x": Fields(end=Band(start=last[0], end=last[1]))}
    return Fields(study=frame(time, **series), projection=Fields(series=ends))


@pytest.mark.parametrize(
    ("start", "end", "text"),
    [
        (2017, 2018, "2017"),
        (1997, 2000, "1997–1999"),
        (2017 + 2 / 12, 2017 + 3 / 12, "Mar 2017"),
        (2017.5, 2018.5, "Jul 2017 to Jun 2018"),
        (decimal_year(date(2020, 3, 2)), decimal_year(date(2020, 3, 3)), "2 Mar 2020"),
        (decimal_year(date(2020, 12, 28)), 2021 + 3 / 365, "28 Dec 2020 to 3 Jan 2021"),
        (2.5, 2.5, "2.5"),
    ],
)
def test_periods_read_as_a_clinic_writes_them(start, end, text):
    assert dates(frame(), start, end) == text


def test_days_are_never_taken_for_years():
    assert when(frame("day"), 2017.5, 2017.5) == "at day 2017.5"


def test_a_single_day_takes_on():
    start = decimal_year(date(2021, 3, 2))
    assert when(frame(), start, start + 1 / 365) == "on 2 Mar 2021"


def test_a_fraction_of_a_year_is_named_in_its_own_unit():
    lengths = [20, 0.25, 7 / 365.25, 0.3]
    named = ["20 years", "3 months", "1 week", "0.3 years"]
    assert [duration(frame(), length) for length in lengths] == named


def test_a_narrow_interval_gets_the_digits_that_it_needs():
    assert interval(Interval(low=100.12, median=100.24, high=100.36)) == "100.2 (100.1 to 100.4)"


def test_a_binomial_series_is_a_proportion_whatever_its_unit():
    found = {
        "now": {"start": 2017, "end": 2018, "q50": 0.2},
        "end": {"start": 2037, "end": 2038, "q50": 0.3, "q2.5": None},
        "probability_higher": None,
    }
    assert (
        course(summary(noise="binomial"), "x", Course.of(found))
        == "from an estimated proportion of 0.2 in 2017 to 0.3 in 2037."
    )


def test_a_harmful_scenario_adds_cases_and_its_interval_turns_round():
    found = Fields(
        measure="cases",
        time_unit="",
        averted=Interval(low=-30, median=-10, high=2),
        averted_share=Interval(median=-1.04),
        probability_of_benefit=0.05,
    )
    assert effect(summary(), Fields(series={"x": found}), "x") == (
        "adds 10 cases (95% interval -2 to 30) by the end of 2037, 100% of the baseline. "
        "The probability of a benefit is 5%, and the interval goes below zero because a benefit "
        "is possible."
    )


@pytest.mark.parametrize(("higher", "doubted"), [(0.03, False), (0.42, True), (0.97, False)])
def test_a_direction_that_is_open_is_called_so(higher, doubted):
    found = {
        "now": {"start": 2017, "end": 2018, "q50": 124},
        "end": {"start": 2037, "end": 2038, "q50": 111, "q2.5": 37, "q97.5": 363},
        "probability_higher": higher,
    }
    text = course(summary(), "x", Course.of(found))
    assert text.endswith("so it may rise or fall.") == doubted


@pytest.mark.parametrize(
    ("unit", "start", "end", "text"),
    [
        ("year", 2035, 2038, "the end of 2037"),
        ("year", 2037.25, 2037.5, "the end of Jun 2037"),
        ("year", 2038, 2038, "2038"),
        ("day", 89, 90, "day 90"),
    ],
)
def test_the_horizon_is_named_by_its_end(unit, start, end, text):
    assert horizon(summary(unit, (start, end)), "x") == text


def test_a_question_about_what_the_data_did_not_fix_is_marked():
    sources = {"k": "weak", "k2": "data", "β": "structural"}
    questions = {"weak": "2*k > 1", "known": "k2 > 1 and x_end > x_now", "blind": "1 < β/k2 < 2"}
    posterior = {k: Fields(identified=v) for k, v in sources.items()}
    run = Fields(posterior=posterior, study=Fields(questions=questions, key=Key))
    assert assumed_questions(run) == ["weak", "blind"]


def test_numbers_are_rounded_to_what_their_interval_supports():
    assert interval(Interval(low=12.34, median=38.7, high=80.12)) == "39 (12 to 80)"
    assert interval(Interval(low=512, median=1234, high=2716)) == "1,200 (510 to 2,700)"


@pytest.mark.parametrize(("now", "higher"), [(100, 0.999), (85, 0.8)])
def test_a_probability_that_seems_to_contradict_its_interval_is_explained(now, higher):
    found = {
        "now": {"start": 2017, "end": 2018, "q50": now},
        "end": {"start": 2037, "end": 2038, "q50": 120, "q2.5": 90, "q97.5": 160},
        "probability_higher": higher,
    }
    assert "where it starts is uncertain too" in course(summary(), "x", Course.of(found))


def test_a_series_with_no_horizon_goes_nowhere():
    last = {"start": 2017, "end": 2018, "q50": 124}
    found = Course.of(now=last, end=last, probability_higher=0)
    assert (
        course(summary(), "x", found) == "to an estimated 124 people in 2017, where the data end."
    )
