"""What the menus and the earlier runs amount to. All the data are invented."""

import pytest

from fitting.errors import InputError
from fitting.loaders import Upload
from fitting.page.drafts import Draft
from fitting.page.uploads import offered

ROWS = "".join(
    f"{year},{clinic},{sex},{n}\n"
    for year in range(2010, 2016)
    for clinic, n in (("A", 5), ("B", 6))
    for sex in ("male", "female")
)
FILE = Upload("counts.csv", f"year,clinic,sex,food\n{ROWS}".encode())


def test_a_choice_replaces_what_the_study_said_of_that_column():
    study = offered([])["zimbabwe"] | {"data": {"where": {"clinic": "A"}}}
    draft = Draft([FILE], study=study)
    for choice, value in (("", 10), ("only “B”", 12), ("all added up", 22)):
        assert set(draft.read({"rows-clinic": choice}).checked.observations["value"]) == {value}


def test_only_one_column_makes_groups():
    reading = Draft([FILE]).read(dict.fromkeys(("rows-clinic", "rows-sex"), "each fitted apart"))
    assert reading.faults == ("Only one column can have its rows fitted apart.",)


def test_a_model_without_its_study_is_explained():
    with pytest.raises(InputError, match="add the study"):
        offered([Upload("model.toml", b'equations = { x = "1" }')])
