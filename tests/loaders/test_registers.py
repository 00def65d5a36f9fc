import pytest

from fitting.errors import InputError
from fitting.loaders import Picking, Wanted, tidy_csv

DATES = ["14/03/2016", "20/11/2016", "02/01/2017", "30/06/2017"]
# From March 2016 to June 2017.
EXPECTED = [
    "food,2016.166667,2017,2",
    "food,2017,2017.5,0",
    "inhalant,2016.166667,2017,1",
    "inhalant,2017,2017.5,1",
]


def register(headings, cells, dates=DATES):
    rows = (
        f"P{i}77,Tendai Moyo,01/01/199{i},{d},{c}"
        for i, (d, c) in enumerate(zip(dates, cells, strict=True))
    )
    return "\n".join([f"Patient ID,Name,Date of birth,Date seen,{headings}", *rows])


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Allergen", ["Food", "food + food; inhalant", "Non-food", "Inhalants"]),
        ("Allergen,Remarks", ["Food,", "Food/Inhalant,", "Drug,food diary", "Inhalant,"]),
        ("Allergen 1,Allergen 2", ["Food,Food", "Inhalant,Food", ",", "Drug,Inhalant"]),
        ("Food,Inhalant", ["Yes,No", "Y,y", "no,no", "N,YES"]),
        ("Food allergy,Inhalant allergy", ["x,", "x,x", ",", ",x"]),
        ("Food,Inhalant", ["1,0", "1,1", "0,0", "0,1"]),
        ("Diagnosis,IgE", ["Food,12.5", '"Food, inhalant",7', "No food allergy,1", "Inhalant,9"]),
    ],
)
def test_patients_are_counted_once_for_each_group_by_year(load, headings, cells):
    observations = load(register(headings, cells) + "\nTotal,,,,4\nKept by Sister Moyo")
    assert tidy_csv(observations).splitlines()[1:] == EXPECTED
    assert not observations.warnings
    assert not any(word in str(observations.notes) for word in ("Moyo", "P177", "/199"))


def test_a_list_needs_no_identifiers(load):
    text = "date,allergen\n" + "\n".join(
        map(",".join, zip(DATES, ["food", "food and inhalant", "drug", "inhalant"], strict=True))
    )
    assert tidy_csv(load(text)).splitlines()[1:] == EXPECTED


def test_the_order_of_day_and_month_is_asked_for_only_where_it_matters(load):
    cells = ["Food", "Inhalant", "Food"]
    assert (
        len(load(register("Group", cells, ["01/01/2016", "03/04/2016", "12/12/2016"])).table) == 2
    )
    with pytest.raises(InputError, match="date_order"):
        load(register("Group", cells, ["01/02/2016", "03/04/2016", "12/12/2016"]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (register("Group", ["Food", "Both", "Inhalant", "Food"]), "row 3: `Group` says both"),
        (register("Group", ["Food", "Food negative", "Inhalant", "Food"]), "denial"),
        (register("Group", ["Food", "Food,inhalant", "Inhalant", "Food"]), "row 3 has 6 cells"),
        (register("Food,Inhalant", ["y,n", "Moyo,y", "n,n", "n,y"]), "neither yes nor no"),
        (register("Group", ["Food", "Inhalant"] * 2, [*DATES[:3], "Moyo"]), "row 5"),
        (register("Group", ["Food", "Inhalant"] * 2, [*DATES[:3], "30/06/1917"]), "99 years"),
        (register("Group,Date tested", ["Food,15/08/2019", "Inhalant,"] * 2), "time_column"),
        (register("Group", ["Moyo"] * 4), "aliases"),
        ("date,allergen,IgE / 2017-01-01,food,3 / 2017-01-09,inhalant,5", "layout"),
    ],
)
def test_a_doubtful_register_is_refused_without_naming_anyone(load, text, cause):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert cause in str(refusal.value)
    assert "Moyo" not in str(refusal.value)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"date_span": "week"}, [2, 1, 0, 0, 1]),
        ({"date_span": "week", "weeks": "mmwr"}, [1, 2, 0, 0, 1]),
        ({"date_span": "month"}, [3, 1]),
    ],
)
def test_a_list_is_counted_by_week_or_month_with_zeros_between(load, settings, expected):
    dates = ["2017-01-07", "2017-01-08", "2017-01-09", "2017-02-01"]  # from a Saturday
    found = load(register("Ward", "abab", dates), wanted="food", layout="register", **settings)
    assert list(found.table.value) == expected


def test_a_year_with_no_rows_is_not_observed(load):
    found = load(register("Group", ["Food"] * 2, ["14/03/2015", "30/06/2017"]), wanted="food")
    assert list(found.table.value) == [1, 1]
    assert "no rows between `2015`, `2017`: not observed" in found.warnings[0]


def test_a_series_picked_from_a_list_covers_the_whole_list_and_names_nobody(load):
    text = register("Outcome", ["died", "well", "well", "well"])

    def deaths(**where):
        return [Wanted("deaths", over="total", values="count", picking=Picking(where=where))]

    assert list(load(text, wanted=deaths(Outcome="died")).table.value) == [1, 0]
    with pytest.raises(InputError, match="no row has") as refusal:
        load(text, wanted=deaths(Name="Tendai"))
    assert "Moyo" not in str(refusal.value)
