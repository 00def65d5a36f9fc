from datetime import date, timedelta

import numpy as np
import pytest

from fitting.errors import InputError
from fitting.loaders import Picking, Wanted


def cases(cumulative):
    return [Wanted("cases", over="total", values="count", picking=Picking(cumulative=cumulative))]


def daily(totals):
    rows = (f"{date(2021, 3, 1) + timedelta(t)},{n}" for t, n in enumerate(totals))
    return " / ".join(["date,cases", *rows])


def yearly(counts):
    return " / ".join(["year,cases", *(f"{2000 + t},{n}" for t, n in enumerate(counts))])


@pytest.mark.parametrize("seed", range(5))
def test_running_totals_give_back_their_counts_and_are_refused_until_declared(load, seed):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(rng.uniform(3, 300), 30)
    totals = counts.cumsum() + rng.integers(5000)
    assert list(load(daily(totals), wanted=cases(True)).table.value) == list(counts[1:])
    assert list(load(daily(totals), wanted=cases(False)).table.value) == list(totals)
    assert not load(daily(counts), wanted=cases(None)).warnings
    with pytest.raises(InputError, match="cumulative = true"):
        load(daily(totals), wanted=cases(None))


def test_a_slow_yearly_rise_is_no_running_total_but_a_yearly_sum_is(load):
    steps = np.random.default_rng(0).poisson(200, 20)
    assert not load(yearly(14_000 + steps.cumsum()), wanted=cases(None)).warnings
    with pytest.raises(InputError, match="cumulative"):
        load(yearly(steps.cumsum()), wanted=cases(None))


@pytest.mark.parametrize(
    ("totals", "counts", "days"),
    [
        ([10, 20, 35, 30, 42], [10, 10, 12], [1, 2, 1]),
        ([10, 20, 30, 0, 42, 50], [10, 10, 12, 8], [1, 1, 2, 1]),
        ([10, 20, 300, 35, 42], [10, 15, 7], [1, 2, 1]),
        ([10, 20, 30, 28], [10, 8], [1, 2]),
        ([10, 9, 15, 20], [5, 5], [2, 1]),
    ],
)
def test_a_fall_is_a_revision_and_no_count_is_lost(load, totals, counts, days):
    found = load(daily(totals), wanted=cases(True))
    assert list(found.table.value) == counts
    assert list(365 * (found.table.end - found.table.start)) == pytest.approx(days)
    assert "a revision" in found.warnings[0]


@pytest.mark.parametrize(
    ("totals", "cause"),
    [([10, 50, 90, 5, 30, 95], "starts again"), ([9, 3, 8, 2, 7], "falls"), ([4], "two totals")],
)
def test_what_cannot_be_a_running_total_is_refused(load, totals, cause):
    with pytest.raises(InputError, match=cause):
        load(daily(totals), wanted=cases(True))


def test_a_part_that_misses_a_report_makes_no_fall(load):
    text = "clinic,2016,2017,2018 / North,10,20,35 / South,100,,130"
    found = load(text, wanted=cases(True), where={"clinic": ["North", "South"]})
    assert found.table[["start", "end", "value"]].values.tolist() == [[2017, 2019, 55]]
    assert "lacks a part in 2017" in found.warnings[0]


def test_running_totals_go_on_in_a_later_file(load):
    found = load("year,cases / 2016,10 / 2017,25", "year,cases / 2018,45", wanted=cases(True))
    assert list(found.table.value) == [15, 20]


@pytest.mark.parametrize("seed", range(3))
def test_running_totals_are_noticed_despite_revisions_restarts_and_late_parts(load, seed):
    rng = np.random.default_rng(seed)
    totals = rng.poisson(20, (3, 36)).cumsum(axis=1)
    revised = totals[0] - 45 * np.isin(np.arange(36), [9, 20, 30])
    to_date = (
        f"{2018 + y}-{m + 1:02}-01,{n}" for y in range(3) for m, n in enumerate(totals[y, :12])
    )
    late = (
        f"{date(2021, 3, 1) + timedelta(t)},{clinic},{n}"
        for clinic, own in zip("ABC", totals, strict=True)
        for t, n in enumerate(own)
        if rng.random() > 0.2
    )
    texts = " / ".join(["month,cases", *to_date]), " / ".join(["date,clinic,cases", *late])
    for text in daily(revised), *texts:
        with pytest.raises(InputError, match="cumulative = true"):
            load(text, wanted=cases(None))


def test_a_heading_says_whether_rising_counts_are_running_totals(load):
    growth = [int(3 * 1.25**t) for t in range(20)]
    found = load(daily(growth).replace("cases", "new cases"), wanted=cases(None))
    assert list(found.table.value) == growth
    with pytest.raises(InputError, match="cumulative = true"):
        text = daily([50, 55, 70]).replace("cases", "Cumulative_cases")
        load(text, wanted=cases(None), value_column="Cumulative_cases")


def test_yearly_counts_may_grow_tenfold(load):
    growth = [int(100 * 1.15**t) for t in range(20)]
    found = load(yearly(growth), wanted=cases(None))
    assert (list(found.table.value), found.warnings) == (growth, ())


def test_running_totals_under_the_headings_of_a_tidy_table_are_refused(load):
    text = "series,start,end,value / cases,2016,2017,1 / cases,2017,2018,5 / cases,2018,2019,7"
    with pytest.raises(InputError, match="never falls"):
        load(text, wanted=cases(True))


def test_a_total_that_is_moved_to_the_end_of_its_week_is_warned_of(load):
    text = "date,cases / 2020-01-05,10 / 2020-01-12,25 / 2020-01-19,45"
    assert 'date_span = "day"' in load(text, wanted=cases(True)).warnings[0]
    found = load(text, wanted=cases(True), date_span="day")
    assert not found.warnings
    assert found.table.start[0] == pytest.approx(2020 + 5 / 366, abs=1e-9)
