import pytest

from fitting.design.groups import read_groups
from fitting.study.file import load_study
from tests.groups.sites import STUDY, counts, study_of


def test_check_prints_the_good_groups_and_names_the_faulty_one(tmp_path, allerfit):
    study = study_of(tmp_path, counts("Ward 10", "Ward 9"), counts("Typo").replace(71, "7l"))
    result = allerfit("check", study, "--csv")
    assert result.status == 2 and "group 'Typo'" in result.err
    assert result.out.splitlines()[:3] == [
        "series,start,end,value,simulated_data,clinic",
        "cases,2010,2011,45,true,Ward 9",
        "cases,2010,2011,45,true,Ward 10",
    ]


def test_check_lists_many_groups_a_line_each(tmp_path, allerfit):
    result = allerfit("check", study_of(tmp_path, counts(*(f"Ward {i}" for i in range(12)))))
    assert result.status == 0 and result.out.count("10 observations, 2010 to 2020") == 12


def test_data_in_which_every_group_is_faulty_are_bad_input(tmp_path, allerfit):
    result = allerfit("fit", study_of(tmp_path, counts("A", "B").replace(71, "7l")), "--out", "out")
    assert result.status == 2 and not (tmp_path / "out").exists()


@pytest.mark.parametrize("over", ["total", "point"])
def test_init_keeps_the_groups(tmp_path, allerfit, over):
    text = STUDY.replace('"total"', f'"{over}"')
    study = study_of(tmp_path, counts("East", "5-9", "=West"), study=text)
    assert allerfit("init", "copy", "--from", study).status == 0
    assert allerfit("check", "copy", "--csv").out == allerfit("check", study, "--csv").out


def test_the_bundled_age_groups_are_real_and_in_order():
    groups = read_groups(load_study("us-children-by-age"))
    assert groups.names == ["0-4", "5-9", "10-17"] and not groups.simulated
    assert [len(each.table) for each in groups.observations.values()] == [14] * 3
