"""A file may lack an optional series, but a mistyped heading is not an absence."""

import pandas as pd
import pytest

from fitting.errors import InputError
from fitting.loaders import DataSettings, Wanted, load_groups, load_observations

WANTED = [Wanted(name, (), "total", "count", optional=True) for name in ("food", "inhalant")]
YEARS = {"year": [2010, 2011, 2012]}


def load(columns, wanted=WANTED):
    return load_observations([pd.DataFrame(YEARS | columns)], wanted, DataSettings())


@pytest.mark.parametrize("other", [{}, {"food": ["", "", ""]}, {"clinic": "A", "remarks": "late"}])
def test_an_absent_series_is_a_note_if_nothing_else_could_be_it(other):
    found = load({"inhalant": [5, 7, 6]} | other)
    assert list(found.table["value"]) == [5, 7, 6] and set(found.table["series"]) == {"inhalant"}
    assert any("no values of `food`" in note for note in found.notes)
    assert not found.warnings


def test_an_absent_series_is_a_warning_that_offers_what_no_series_claimed():
    found = load({"inhalant": [5, 7, 6], "eczema": [1, 2, 3]})
    assert list(found.table["value"]) == [5, 7, 6] and set(found.table["series"]) == {"inhalant"}
    assert "no values of `food`, so the fit goes without; found `eczema`. If" in found.warnings[0]


@pytest.mark.parametrize("heading", ["series", "what"])
def test_a_long_table_offers_its_other_labels_and_not_its_headings(heading):
    assert not load({heading: "inhalant", "value": [5, 7, 6]}).warnings
    [warning] = load({heading: ["inhalant", "inhalant", "peanut"], "value": [5, 7, 6]}).warnings
    assert "found `peanut`. If" in warning


def test_a_register_says_that_it_has_other_names_without_repeating_them():
    found = load({"patient id": [1, 2, 3], "details": ["inhalant", "inhalant", "Moyo"]})
    assert "found other names in `details`. If" in found.warnings[0]
    assert "Moyo" not in str(found.warnings + found.notes)


def test_a_mistyped_heading_is_refused():
    with pytest.raises(InputError, match="nothing is named `inhalant`.*Inhalent"):
        load({"food": [5, 7, 6], "Inhalent": [1, 2, 3]})


def test_a_file_needs_one_series_and_all_that_are_not_optional():
    with pytest.raises(InputError, match="aliases"):
        load({"eczema": [1, 2, 3]})
    with pytest.raises(InputError, match="nothing is named `food`"):
        load({"inhalant": [1, 2, 3]}, [Wanted("food", (), "total", "count"), WANTED[1]])


def test_each_group_may_lack_its_own_series():
    table = pd.DataFrame(
        {"site": list("aabb"), "year": [2010, 2011] * 2}
        | {"food": [1, 2, "", ""], "inhalant": [3, 4, 5, 6]}
    )
    groups = load_groups([table], WANTED, DataSettings(group="site"))
    assert [len(groups[name].table) for name in "ab"] == [4, 2]
