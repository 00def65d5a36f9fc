"""Rows are summed by default only where something shows that they are apart."""

import re
import time
import tomllib

import numpy as np
import pytest

from fitting.errors import InputError
from fitting.loaders.grids.sheet_xml import UNCALCULATED

YEARS = range(2016, 2020)


def table(heading, labels, seed, extra=""):
    """Shuffled rows and columns, and the counts as (labels, years). The first label is largest."""
    rng = np.random.default_rng(seed)
    counts = rng.integers(40, 90, (len(labels), len(YEARS)))
    counts[0] += 30
    rows = [
        [str(year), f'"{label}"', str(n), "ministry"]
        for label, own in zip(labels, counts, strict=True)
        for year, n in zip(YEARS, own, strict=True)
    ]
    rows = [["year", heading, "food", extra], *(rows[i] for i in rng.permutation(len(rows)))]
    order = rng.permutation(4 if extra else 3)
    return "\n".join(",".join(row[i] for i in order) for row in rows), counts


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("sex", "Male|Female|Unknown"),
        ("sexe", "Homme|Femme"),
        ("sex", "1|2"),
        ("age", "0-28 days|1-11 months|1-4 years|5 years and over|Not stated"),
        ("age", "Y_LT5|Y5T14|Y_GE15"),
        ("age", "≤5|>5"),
        ("age", "Infants|Children|Adults"),
        ("group", "Boys|Girls|Men|Women"),
        ("group", "Male 0-4|Female 0-4|Male 5+|Female 5+"),
        ("categoryoptioncombo", "Fixed, <1y|Outreach, <1y|Fixed, >1y"),
        ("clinic", "Mbare clinic|Epworth clinic|Gutu clinic|Zaka clinic"),
        ("org unit", "Mashonaland East|Mashonaland West"),
        ("region", "North|South"),
        ("location", "Mbare clinic|Gutu hospital"),
    ],
)
def test_labels_that_are_apart_are_summed(load, heading, labels):
    for seed in range(3):
        text, counts = table(heading, labels.split("|"), seed)
        found = load(text, wanted="food")
        assert list(found.table.value) == list(counts.sum(axis=0))
        assert not found.warnings


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("clinic", "Mbare|Epworth|Gutu|Zaka"),
        ("org unit", "Masvingo|Gutu|Zaka|Mutare"),
        ("org unit", "Gutu|Gutu hospital|Chitando clinic|Zaka clinic"),
        ("site", "Gutu hospital|Gutu hospital laboratory"),
        ("region", "North|South|Urban"),
        ("region", "North province|North district"),
        ("age", "Jeunes|Ados|Seniors"),
    ],
)
def test_a_sum_that_nothing_proves_safe_is_warned_of_until_the_study_asks(load, heading, labels):
    text, counts = table(heading, labels.split("|"), seed=0)
    found, stated = load(text, wanted="food"), load(text, wanted="food", sum_over=[heading])
    assert list(found.table.value) == list(stated.table.value) == list(counts.sum(axis=0))
    [warning] = found.warnings
    assert all(f"`{name}`" in warning for name in (heading, *labels.split("|")))
    assert not stated.warnings


def test_a_download_with_thousands_of_totals_is_refused_in_seconds(load):
    rows = (
        f"{year},L{land},{sex},{age},{land % 7 + 9}"
        for year in (2016, 2017)
        for land in range(1000)
        for sex in ("Male", "Female", "Both sexes")
        for age in ("0-4", "5-14", "All ages")
    )
    text, start = "\n".join(["year,country,sex,age,food", *rows]), time.process_time()
    with pytest.raises(InputError, match="where = "):
        load(text, wanted="food")
    assert time.process_time() - start < 10  # it takes far longer if each total searches all parts


@pytest.mark.parametrize(
    ("heading", "labels", "extra"),
    [
        ("age", "Children|0-4|Adults", ""),
        ("age", "0-4 years|0-11 months|5+", ""),
        ("age", "15 years and under|5-9 years", ""),
        ("age", "Tous âges|0-14 ans", ""),
        ("age", "Age-standardized|0-14", ""),
        ("group", "Male|Female|0-17|18+", ""),
        ("stratum", "Male|Female|Hispanic", ""),
        ("indicator", "Admissions, male|Deaths, male", ""),
        ("geo", "DE|DE1|AT|FR", ""),
        ("Country", "Varn|Ondria|Low income|Tessaly", ""),
        ("Area", "Varn|Ondria|Tessaly|Corvath", "publisher"),
        ("category", "Remoteness area|State|Statistical area", "publisher"),
    ],
)
def test_labels_that_may_overlap_are_refused_with_a_line_that_picks(load, heading, labels, extra):
    for seed in range(3):
        text, counts = table(heading, labels.split("|"), seed, extra)
        with pytest.raises(InputError, match="count people twice") as refusal:
            load(text, wanted="food")
        line = tomllib.loads(re.search("where = .*", str(refusal.value))[0])
        assert list(load(text, wanted="food", **line).table.value) in counts.tolist()


def test_districts_are_summed_with_a_warning_until_the_study_or_a_total_vouches(load):
    text = "year,district,food / 2016,Gutu,5 / 2016,Zaka,7 / 2017,Gutu,9 / 2017,Zaka,6"
    assert "`Gutu`, `Zaka` may hold another" in load(text, wanted="food").warnings[0]
    stated = load(text, wanted="food", sum_over=["district"])
    for found in stated, load(text + " / 2016,Total,12 / 2017,Total,15", wanted="food"):
        assert (list(found.table.value), found.warnings) == ([12, 15], ())


@pytest.mark.parametrize(
    "text",
    [
        "year,sex,food / 2016,Persons,90 / 2016,Female,44 / 2017,Persons,80 / 2017,Female,39",
        "year,state,food / 2016,Ondria,900 / 2016,Varn,44 / 2017,Ondria,800 / 2017,Varn,39",
        "year,food male,food female,food 0-17,food 18+ / 2016,13,16,9,20 / 2017,14,16,8,22",
        "n,2016,2017 / Persons / food,9,9 / Males / food,4,5",
    ],
)
def test_a_whole_is_not_added_to_some_of_its_parts(load, text):
    with pytest.raises(InputError, match="count people twice"):
        load(text, wanted="food")


def test_each_clinics_total_is_compared_with_its_own_parts(load):
    bands = ("All ages", 90), ("0-4", 10), ("5-14", 20)
    rows = (f"{y},{c},{age},{n + y % 5}" for y in YEARS for c in "AB" for age, n in bands)
    with pytest.raises(InputError, match="not clear whether they are all its parts"):
        load(" / ".join(["year,clinic,age,food", *rows]), wanted="food")


def test_a_part_that_is_always_suppressed_is_warned_of(load):
    text = "year,sex,food / 2016,F,10 / 2016,M,Suppressed / 2017,F,12 / 2017,M,Suppressed"
    assert "no value in any period" in load(text, wanted="food").warnings[0]


def test_a_total_that_was_never_calculated_gives_way_to_its_parts(load):
    found = load(f"year,food male,food female,food total / 2016,1,2,{UNCALCULATED}", wanted="food")
    assert list(found.table.value) == [3]
    assert "no saved result" in found.warnings[0]
