"""Nobody is counted twice: totals, named or not, beside their parts."""

from contextlib import suppress

import numpy as np
import pytest

from fitting.errors import InputError
from fitting.loaders import DataSettings, Wanted, load_groups, tidy_csv

CLINICS = {
    "Buhera": [41, 55, 38, 62, 57, 70],
    "Chipinge": [88, 71, 96, 90, 112, 101],
    "Makoni": [23, 31, 19, 36, 28, 33],
}
SUMS = [152, 157, 153, 188, 197, 204]
WEST = {"Chegutu": [30, 44, 35, 29, 51, 47], "Kariba": [64, 52, 73, 80, 66, 91]}
WEST_SUMS = [94, 96, 108, 109, 117, 138]


def by_unit(units):
    rows = (f"{2010 + t},{unit},{n}" for unit, ns in units.items() for t, n in enumerate(ns))
    return "\n".join(["year,org unit,food", *rows])


def suspicions(observations):
    """The warnings, but for the one that any sum over bare names of places gets."""
    return [warning for warning in observations.warnings if "may hold another" not in warning]


@pytest.mark.parametrize(
    "units",
    [
        CLINICS | {"Manicaland": [150, 160, 150, 190, 200, 200]},
        CLINICS | {"Makoni": [23, 31, "", 36, 28, 33], "Manicaland": SUMS},
        CLINICS | {"Nyanga": ["<5"] * 6, "Manicaland": [153, 161, 153, 191, 198, 208]},
        {"Manicaland": [163, 171, 162, 203, 209, 221]} | CLINICS,
        CLINICS | {"Manicaland": [152, 157, 135, 188, 197, 204]},
        {"Manicaland": SUMS} | CLINICS | {"Mashonaland": WEST_SUMS} | WEST,
        CLINICS | {"Manicaland": SUMS} | WEST | {"Mashonaland": WEST_SUMS},
        dict(sorted((CLINICS | WEST | {"Manicaland": SUMS, "Ashona": WEST_SUMS}).items())),
        {"A": [9e4, 8e4, 7e4], "B": [5e4, 7e4, 6e4], "Manicaland": [141200, 150100, 130900]},
    ],
    ids=[
        "rounded",
        "empty",
        "suppressed",
        "unlisted",
        "mistyped",
        "above",
        "below",
        "sorted",
        "big",
    ],
)
def test_a_total_under_another_name_is_refused_though_it_is_not_exact(load, units):
    with pytest.raises(InputError, match=r"(?s)`Manicaland` \(first in row.*where = "):
        load(by_unit(units), wanted="food")
    picked = load(by_unit(units), wanted="food", where={"org unit": "Manicaland"})
    assert list(picked.table.value) == units["Manicaland"]
    warnings = load(by_unit(units), wanted="food", sum_over=["org unit"]).warnings
    assert any("call it Total" in w for w in warnings)


@pytest.mark.parametrize(
    "units",
    [
        CLINICS,
        CLINICS | WEST,
        CLINICS | {"Hospital": [171, 139, 160, 214, 181, 222]},
        CLINICS | {"Hospital": [910, 940, 925, 1130, 1180, 1220]},
        {"A": [50, 52, 55, 58], "B": [50, 52, 55, 58]},
        {"A": [50, 52, 55, 58], "B": [49, 53, 54, 58], "C": [2, 1, 3, 0]},
    ],
)
def test_similar_clinics_and_large_hospitals_are_not_taken_for_totals(load, units):
    observations = load(by_unit(units), wanted="food")
    assert list(observations.table.value) == list(np.sum(list(units.values()), axis=0))
    assert not suspicions(observations)
    assert not load(by_unit(units), wanted="food", sum_over=["org unit"]).warnings


def test_a_hospital_as_large_as_all_its_clinics_is_seldom_suspected(load):
    rng = np.random.default_rng(0)
    means = {"A": 200, "B": 300, "C": 500, "Hospital": 1000}
    files = (by_unit({unit: rng.poisson(m, 6) for unit, m in means.items()}) for _ in range(40))
    added = 0
    for text in files:
        with suppress(InputError):
            added += not suspicions(load(text, wanted="food"))
    assert added >= 36


def test_a_total_that_is_exact_in_one_series_is_left_out_of_the_other_too(load):
    rows = "{0},A,10,<5 / {0},B,20,40 / {0},Zimbabwe,30,43"
    text = " / ".join(["year,org unit,food,inhalant", *map(rows.format, (2015, 2016, 2017))])
    assert list(load(text).table.value) == [30, 30, 30, 43, 43, 43]


def test_a_total_among_the_groups_is_warned_of(write):
    wanted = [Wanted("food", over="total", values="count")]
    file = write(by_unit(CLINICS | {"Manicaland": SUMS}))
    [warning] = load_groups([file], wanted, DataSettings(group="org unit"))["Buhera"].warnings
    assert "`Manicaland` (first in row 20)" in warning


@pytest.mark.parametrize(
    ("rows", "people"),
    [
        ("A,M,<5 / A,F,20 / A,Total,23 / B,M,9 / B,F,11 / Total,M,12 / Total,F,31", 43),
        ("A,M,10 / A,F,20 / A,Total,30 / B,Total,7 / Total,M,13 / Total,F,24", 37),
        ("A,Both,10 / B,Both,20 / All,M,12 / All,F,18", 30),
        (",M,12 / ,F,18 / A,,10 / B,,20", 30),
        ("A,M,10 / A,F,20 / B,M,5 / B,F,<5 / B,Total,7 / Total,,37", 37),
        ("A,M,10 / ,F,20 / B,M,5 / ,F,2 / ,Grand total,37", 37),
        ("A,M,10 / A,F,21 / A total,,31 / B,M,5 / B,F,3 / B total,,8", 39),
        ("A,M,10 / A,F,21 / A total,,31 / B,M,5 / B,F,<5 / B total,,6 / Total,,37", 37),
    ],
)
def test_totals_over_two_columns_count_each_person_once(load, rows, people):
    text = "year,clinic,sex,food / 2016," + rows.replace(" / ", " / 2016,")
    assert list(load(text, wanted="food").table.value) == [people]


def test_a_total_below_its_known_parts_is_warned_of(load):
    text = "year,clinic,food / 2016,A,30 / 2016,B,<5 / 2016,Total,23"
    assert "less than its parts" in load(text, wanted="food").warnings[0]


def test_a_suppressed_part_is_no_more_than_its_trials(load):
    wanted = [Wanted("y", over="mean", values="count", needs="n")]
    observations = load("year,sex,y,n / 2016,M,<9,2 / 2016,F,3,3", wanted=wanted)
    assert tidy_csv(observations).splitlines()[1] == "y,2016,2017,3 to <6,5"


@pytest.mark.parametrize("bands", [("5 and over", "15+"), ("≥5", "10-14 years"), ("≤9", "over 5")])
def test_open_age_bands_that_overlap_are_refused(load, bands):
    with pytest.raises(InputError, match="age bands"):
        load("year,age,food / 2016,{},7 / 2016,{},3".format(*bands), wanted="food")
