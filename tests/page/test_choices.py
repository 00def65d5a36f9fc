"""What the menus and the earlier runs amount to. All the data are invented."""

import re
from io import BytesIO

import pytest

from fitting.errors import InputError
from fitting.loaders import Upload
from fitting.messages.catalogue import catalogue
from fitting.page.drafts import Draft
from fitting.page.fits import Fit
from fitting.page.menus import CONVENTIONS, Menu, applied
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


def test_several_columns_can_make_the_groups():
    reading = Draft([FILE]).read(dict.fromkeys(("rows-clinic", "rows-sex"), "each fitted apart"))
    assert reading.document["data"]["group"] == ["clinic", "sex"]
    assert set(reading.checked.observations["group"]) == {
        f"{clinic} / {sex}" for clinic in "AB" for sex in ("male", "female")
    }


def test_a_model_without_its_study_is_explained():
    with pytest.raises(InputError, match="add the study"):
        offered([Upload("model.toml", b'equations = { x = "1" }')])


def read(text, study=None, **chosen):
    chosen |= {"study": "Counts over time (counts)"}
    reading = Draft([Upload("file.csv", text.encode())], study=study).read(chosen)
    assert reading.checked, reading.faults
    return reading


def test_columns_of_one_measure_are_added_up_and_a_stretch_is_left_out():
    text = (
        "year,Asthma visits East clinic,Asthma visits West clinic\n2018,3,4\n2019,5,1\n2020,1,1\n"
    )
    choices = {"series-cases": "the columns that begin “Asthma visits”", "leave-from": "2020"}
    checked = read(text, **choices).checked
    assert list(checked.observations["value"]) == [7, 6, 2]
    assert "1 observation left out of the fit: 2020" in checked.notes


def test_a_row_under_no_heading_can_be_picked_and_names_the_run():
    reading = read(
        ",2018,2019,2020\nAsthma,3,4,5\nEczema,9,9,8\n",
        **{"series-cases": "the rows named “Asthma”"},
    )
    assert list(reading.checked.observations["value"]) == [3, 4, 5]
    assert reading.document["title"] == "Counts over time: Asthma"


def test_a_later_file_may_lack_the_column_that_picked_the_earlier_rows():
    study = offered([])["counts"] | {"data": {"where": {"site": "A"}}}
    reading = read("year,cases\n2018,55\n2019,57\n", study, **{"rows-site": "take all its rows"})
    assert list(reading.checked.observations["value"]) == [55, 57]


def test_picking_a_diagnosis_does_not_shorten_the_time_that_a_register_covers():
    rows = [
        "1,2015-01-04,eczema",
        "2,2015-04-20,asthma",
        "3,2016-02-20,eczema",
        "4,2017-12-30,eczema",
    ]
    text = "\n".join(["patient id,date,diagnosis", *rows])
    study = offered([])["counts"] | {"data": {"where": {"diagnosis": "asthma"}}}
    table = read(text, study).checked.observations
    assert table[["start", "value"]].values.tolist() == [[2015, 1], [2016, 0], [2017, 0]]


def test_a_remedy_points_to_the_menus_and_unfolds_the_one_that_mends_it(client):
    text = b"date,food\n01/02/2017,3\n01/03/2017,4\n01/04/2017,5\n"
    page = client.ask("/secret/files", {"file": (BytesIO(text), "counts.csv")}).text
    shown, _, folded = page.partition("More choices")
    assert "say in the menus how dates are written" in shown and "[data]" not in page
    assert 'name="date_order"' in shown and 'name="decimal"' in folded


def test_a_likely_disruption_unfolds_the_menus_that_leave_it_out():
    counts = [1010, 990, 1005, 1020, 980, 1000, 995, 1015, 300, 1000, 990, 1010]
    rows = "".join(f"{year},{n}\n" for year, n in enumerate(counts, 2012))
    assert "leave_out" in read(f"year,cases\n{rows}").doubted


def test_no_remedy_that_a_menu_carries_out_names_a_key_on_the_page():
    menus = {*CONVENTIONS, "sheet", "where", "group", "sum_over", "columns", "cumulative"}
    menus |= {"time_column", "value_column", "series_column", "aliases"}
    named = re.compile(rf"`(\[data\] )?({'|'.join(menus)})\b")
    wordings = {code: entry.page or entry.remedy for code, entry in catalogue().items()}
    found = {code for code, text in wordings.items() if named.search(text)}
    assert found == {"too_many_conditions"}  # no menu takes `condition` out of a study


def test_a_study_grouped_by_two_columns_loses_only_the_one_that_is_chosen_anew():
    menu = Menu("rows-sex", "", {"men": {("data", "where", "sex"): "male"}}, column="sex")
    for group, left in (["clinic", "sex"], "clinic"), (["a", "sex", "b"], ["a", "b"]):
        found = applied({"data": {"group": group}}, [menu], {"rows-sex": "men"})
        assert found == {"data": {"group": left, "where": {"sex": "male"}}}


@pytest.mark.slow
def test_a_fault_of_the_worker_keeps_its_code_and_its_wording_for_the_page(tmp_path):
    file = Upload("counts.csv", b"date,food\n01/02/2017,3\n01/03/2017,4\n01/04/2017,5\n")
    fit = Fit(offered([])["zimbabwe"], [file], tmp_path, lambda: None)
    fit._watcher.join()
    [fault] = fit.faults
    assert fault.code == "which_date_order" and fault.on_page.endswith("how dates are written")
