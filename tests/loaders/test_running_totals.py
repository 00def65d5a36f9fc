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
