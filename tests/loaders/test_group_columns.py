"""A group is a combination of the labels in several columns."""

import pickle
from itertools import product

import pandas as pd
import pytest
from pydantic import ValidationError

from fitting.errors import InputError
from fitting.loaders import DataSettings, GroupName, Wanted, load_groups, table_csv, tidy_table

FOOD = [Wanted("food", over="total", values="count")]
BOTH = DataSettings(group=["province", "clinic"])
YEARS = (2017, 2018, 2019)
COUNTS = {
    ("North", "Central"): [10, 14, 9],
    ("North", "Hill"): [25, 21, 33],
    ("South", "Central"): [7, 3, 12],
    ("South", "Lake"): [60, 75, 58],
}
NORTH, SOUTH, ALL = [35, 35, 42], [67, 78, 70], [102, 113, 112]


def long(counts):
    rows = [(y, *k, n) for k, own in counts.items() for y, n in zip(YEARS, own, strict=True)]
    return pd.DataFrame(rows, columns=["year", "province", "clinic", "food"])


def read(source):
    return {k.labels: list(own.table.value) for k, own in load_groups([source], FOOD, BOTH).items()}


@pytest.mark.parametrize(
    "totals",
    [
        {},
        {("North", "All"): NORTH, ("South", "All"): SOUTH, ("All", "All"): ALL},
        {("North", "Total"): NORTH, ("All provinces", "Central"): [17, 17, 21]},
        {("North total", ""): NORTH, ("Total", ""): ALL},
        {("North", ""): NORTH, ("South", ""): SOUTH, ("", ""): ALL},
        {("North", "NORTH"): NORTH, ("South", "South"): SOUTH},
    ],
)
def test_a_total_at_either_level_is_no_group(totals):
    assert read(long(COUNTS | totals)) == read(long(totals | COUNTS)) == COUNTS


def test_a_clinic_may_be_named_after_its_province():
    counts = COUNTS | {("North", "North"): [50, 41, 62]}
    assert read(long(counts)) == counts


def test_a_namesake_that_equals_the_others_in_small_counts_is_kept_with_a_warning():
    counts = {("North", "North"): [1, 0, 2], ("North", "Hill"): [1, 0, 2]}
    [warning] = load_groups([long(counts)], FOOD, BOTH)["North / North"].warnings
    assert warning.endswith("if it is a total, call it Total")


def test_a_row_with_no_clinic_that_is_no_subtotal_stops_every_group():
    with pytest.raises(InputError, match="rows 14, 15, 16: `clinic` is empty"):
        read(long(COUNTS | {("North", ""): [35, 35, 41]}))


@pytest.mark.parametrize(
    "total",
    [{("North", "Uplands"): NORTH}, {("Zembia", "Everywhere"): ALL}],
    ids=["inner", "outer"],
)
def test_a_total_under_another_name_is_warned_of(total):
    [warning, *_] = load_groups([long(COUNTS | total)], FOOD, BOTH)["South / Lake"].warnings
    assert "may count people twice" in warning


def test_a_province_may_be_written_once_with_the_years_across(write):
    file = write(
        "province,clinic,series,2017,2018,2019 / North,Central,food,10,14,9 / ,Hill,food,25,21,33"
        " / ,Total,food,35,35,42 / South,Central,food,7,3,12 / ,Lake,food,60,75,58"
    )
    assert read(file) == COUNTS


def test_a_register_is_counted_for_each_combination(write):
    file = write(
        "date,province,clinic,diagnosis / 2017-01-05,North,Central,food / "
        "2017-12-05,north,Central,food / 2017-03-01,South,Central,food"
    )
    assert read(file) == {("North", "Central"): [2], ("South", "Central"): [1]}


@pytest.mark.parametrize("group", ["clinic", ["clinic"], ["province", "clinic"]])
def test_a_faulty_group_has_its_labels_too_and_they_can_be_pickled(group):
    data = DataSettings(group=group)
    found = load_groups(
        [long({("North", "Hill"): [1, "x", 3], ("South", "Lake"): ALL})], FOOD, data
    )
    faulty, _ = pickle.loads(pickle.dumps(list(found)))
    assert isinstance(found[faulty], InputError)
    assert faulty.labels == ("North", "Hill")[-len(data.group_columns) :]


def test_the_tidy_table_reads_back(write):
    counts = COUNTS | {("A / B", "C"): [1, 2, 3], ("A", "B / C"): [4, 5, 6], ("=x", 'a,"b'): SOUTH}
    tidy = pd.concat(
        tidy_table(own, exact=True).assign(province=name.labels[0], clinic=name.labels[1])
        for name, own in load_groups([long(counts)], FOOD, BOTH).items()
    )
    assert read(write(table_csv(tidy).encode())) == counts


def test_two_combinations_never_share_a_name():
    labels = {"".join(letters) for n in range(5) for letters in product('a/ "', repeat=n)}
    assert len(set(map(GroupName, product(labels, labels)))) == len(labels) ** 2


def test_the_columns_are_headings_and_distinct():
    for group in [], ["clinic", 3], 3:
        with pytest.raises(ValidationError, match="should be a heading or a list"):
            DataSettings(group=group)
    with pytest.raises(InputError, match="names `clinic` twice"):
        load_groups([long(COUNTS)], FOOD, DataSettings(group=["clinic", "Clinic"]))


def test_a_fault_of_the_conditions_column_names_that_key():
    with pytest.raises(InputError, match=r"`\[data\] condition`: `dose` is no column"):
        load_groups([long(COUNTS)], FOOD, DataSettings().by_condition("dose"))
