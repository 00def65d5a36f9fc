"""The search for troubles, on arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.design.troubles.course import WALKS, Course, _regressors
from fitting.design.troubles.history import History
from fitting.design.troubles.search import find_troubles
from validation import troubles as simulated


def history(values, per_year=1, name="cases", counted=True):
    values = np.asarray(values, dtype=float)
    starts, ones = 2000 + np.arange(len(values)) / per_year, np.ones(len(values))
    periods = np.column_stack([starts, starts + 1 / per_year])
    return History(name, periods, values, ones, counted, 0 * ones, np.ones((len(values), 0)))


def kinds(*histories):
    return [(each.kind, each.series, round(each.start, 2)) for each in find_troubles(histories)]


def test_the_banded_algebra_agrees_with_dense_matrices():
    series = history(np.random.default_rng(0).poisson(200, 40), 12)
    course, (regressors, spreads, _) = Course(series), _regressors(series)
    changes, found = np.diff(regressors, axis=0), np.empty_like(course.squares)
    for walk in range(len(WALKS)):
        band = np.diag(course.diagonal[walk]) + sum(np.diag(course.beside, k) for k in (-1, 1))
        for prior, spread in enumerate(spreads):
            covariance = band + changes * spread**2 @ changes.T
            found[walk, prior] = course.changes @ np.linalg.solve(covariance, course.changes)
            expected = np.linalg.slogdet(covariance)[1]
            assert course.log_determinant[walk, prior] == pytest.approx(expected, abs=1e-5)
            if course.log_likelihood[walk, prior] == course.log_likelihood.max():
                precision = np.linalg.inv(covariance)
                scale = course._scale(course.squares)[walk, prior]
    assert course.squares == pytest.approx(found, rel=1e-6)
    for first, stop in [(0, 1), (5, 6), (7, 19), (30, 40), (39, 40)]:
        box = np.diff(1.0 * ((first <= np.arange(40)) & (np.arange(40) < stop)))
        expected = box @ precision @ course.changes / np.sqrt(scale * box @ precision @ box)
        assert course.z_scores(first, stop) == pytest.approx(expected, rel=1e-5)


def test_at_most_one_clean_series_in_twenty_is_warned_of():
    pairs = [(each, course) for each in simulated.CALENDARS for course in simulated.COURSES]
    assert sum(simulated.false_alarms(*pair, 4, seed=0) for pair in pairs) <= 4 * len(pairs) / 20


@pytest.mark.parametrize("name", simulated.TROUBLES)
def test_each_trouble_is_mostly_named_as_what_it_is(name):
    calendars = ("years", "quarters", "months", "weeks")
    assert sum(simulated.found_out(each, name, 2, seed=0) for each in calendars) >= 6


def test_two_stray_values_do_not_hide_each_other():
    values = [410, 395, 4020, 388, 402, 415, 39, 407, 399, 420]
    assert kinds(history(values)) == [("stray", "cases", 2002), ("stray", "cases", 2006)]


def test_late_reports_that_end_in_zeros_are_one_trouble():
    values = np.random.default_rng(0).poisson(np.append(np.full(45, 300), [150, 0, 0]))
    assert kinds(history(values, 12)) == [("trailing zeros", "cases", 2003.75)]


def test_a_faint_trouble_is_found_where_another_series_shows_it_plainly():
    small = history([41, 36, 44, 39, 35, 43, 40, 38, 42, 22], name="small")
    large = history([910, 880, 925, 895, 870, 930, 905, 890, 915, 500], name="large")
    assert not kinds(small)
    assert kinds(small, large) == [("unfinished", "small", 2009), ("unfinished", "large", 2009)]


@pytest.mark.parametrize(
    ("values", "per_year"),
    [
        ([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4], 365),  # influenza at a school
        ([0, 0, 0, 0, 1, 3, 12, 40, 150, 420, 610, 380, 140, 35, 9, 2, 0, 0, 0], 52),
        ([100, 104, 97, 101, 95, 103, 99, 102, 98, 100, 96, 105, 150, 270, 560], 52),
        ([0, 0, 0, 40, 210, 380, 150, 20, 0, 0, 0, 0] * 4, 12),  # a pollen season
        ([29, 121, 243, 1404, 7385, 21707, 34810, 25007, 16503, 4664, 3467, 1299, 953, 325], 365),
        ([0, 0, 1, 0, 2, 0, 1, 1, 0, 0], 1),
        ([52, 47, 55, 49, 44, 0, 0] * 20, 365.25),  # shut at weekends
    ],
)
def test_outbreaks_seasons_and_rare_cases_are_no_trouble(values, per_year):
    assert not kinds(history(values, per_year))


def test_a_digit_too_many_is_found_in_an_outbreak():
    means = 400 * np.exp(-(((np.arange(40) - 20) / 9) ** 2))
    values = np.random.default_rng(0).poisson(means)
    values[26] *= 10
    assert kinds(history(values, 52)) == [("stray", "cases", 2000.5)]


def test_every_holiday_of_a_long_daily_series_is_found():
    rng = np.random.default_rng(0)
    values, holidays = rng.poisson(200, 5000), np.arange(50, 5000, 100)
    values[holidays] = rng.poisson(20, len(holidays))
    found = find_troubles([history(values, 365.25)])
    assert [round((each.start - 2000) * 365.25) for each in found] == holidays.tolist()


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from([0, 0, 1, 3, 90, 100, 110, 1e4, 1e12]), min_size=1, max_size=30),
    st.sampled_from([1, 4, 12, 365.25]),
    st.booleans(),
)
def test_nothing_is_left_once_the_troubles_of_any_series_are_dealt_with(values, per_year, counted):
    series = history(values, per_year, counted=counted)
    with np.errstate(invalid="raise", divide="raise"):
        found = find_troubles([series])
    assert all(np.isfinite(each.size) for each in found)
    assert not find_troubles([series.without(*found)])
