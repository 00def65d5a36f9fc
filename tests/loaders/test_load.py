"""Several files, groups, encodings and the label "simulated"."""

import subprocess
import sys

import pytest

from fitting.errors import InputError
from fitting.loaders import DataSettings, Wanted, load_groups, tidy_csv
from fitting.loaders.text.numbers import readings

FOOD = [Wanted("food", over="total", values="count")]
BODY = "year,food / 2016,1 / 2017,2"


@pytest.mark.parametrize(
    ("earlier", "later", "expected", "warns"),
    [
        (
            "2016,1 / 2017 (Jan-Jun),2",
            "2017,5 / 2018,6",
            "2016,2017,1 2017,2018,5 2018,2019,6",
            False,
        ),
        ("2017,9", "2017S1,4 / 2017S2,6", "2017,2017.5,4 2017.5,2018,6", False),
        ("2017,9", "2017Q1,4", "2017,2017.25,4", True),
        ("2016,1 / 2017,2", "2016, / 2017,3", "2016,2017,1 2017,2018,3", False),
    ],
)
def test_a_later_file_adds_and_revises(load, earlier, later, expected, warns):
    observations = load(f"period,food / {earlier}", f"period,food / {later}", wanted=FOOD)
    assert tidy_csv(observations).replace("food,", "").split()[1:] == expected.split()
    assert any("revises" in note for note in observations.notes)
    assert bool(observations.warnings) == warns


def test_a_later_file_may_revise_one_clinic_or_bring_another_series(load):
    earlier = "year,clinic,food / 2017,A,1 / 2017,B,2"
    observations = load(earlier, "year,clinic,food / 2017,B,5", "year,inhalant / 2017,7")
    assert list(observations.table.value) == [6, 7]


def test_files_on_different_clocks_are_refused(load):
    with pytest.raises(InputError, match="in days"):
        load(BODY, "time,food / 1,1", wanted=FOOD, time_unit="day")


@pytest.mark.parametrize(
    ("text", "simulated"),
    [
        (f"# Simulated data, not real patients / {BODY}", True),
        (f"Not real: synthetic counts /  / {BODY}", True),
        (f"{BODY} / These figures are SIMULATED", True),
        ("year,food,simulated_data / 2016,1,TRUE", True),
        ("year,food,simulated / 2016,1,false", False),
        (f"# Real counts, not simulated / {BODY}", False),
        (f"# simulated: false / {BODY}", False),
        (f"# These replace the simulated data / {BODY}", False),
        (f"Allergy to synthetic dyes / {BODY}", False),
    ],
)
def test_a_file_can_say_that_it_is_simulated(load, text, simulated):
    assert load(text, wanted=FOOD).simulated == simulated


def test_simulated_and_real_data_are_never_mixed(load):
    for sources in (
        [f"# simulated / {BODY}", BODY],
        ["year,food,simulated / 2016,1,yes / 2017,1,no"],
    ):
        with pytest.raises(InputError, match="never mixed"):
            load(*sources, wanted=FOOD)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_the_encoding_is_found(load, encoding):
    raw = "Année;Allergie à l'œuf\r\n2017;1\xa0204\r\n".encode(encoding)
    assert list(load(raw, wanted=[Wanted("egg", ("œuf",))]).table.value) == [1204]


@pytest.mark.parametrize("odd", ["Guro\u0301 Sa\u0303o".encode(), "Guró S".encode() + b"\xe3o"])
def test_a_name_is_one_group_however_its_accents_are_stored(write, odd):
    raw = "year,site,food\n2016,Guró São,１２\n2017,".encode() + odd + b",3\n"
    groups = load_groups([write(raw)], FOOD, DataSettings(group="site"))
    assert {name: list(own.table.value) for name, own in groups.items()} == {"Guró São": [12, 3]}


def test_a_guessed_code_page_is_noted(load):
    raw = "year,clinic,food\n2016,Городская больница,1\n".encode("cp1251")
    assert any("`[data] encoding`" in note for note in load(raw, wanted=FOOD).notes)


def test_a_fault_in_one_group_does_not_stop_the_others(write):
    file = write(
        "year,age,food / 2016,5-9,1 / 2017,5-9,2 / 2016,10-17,x / 2016,01,3 / 2016,NA,4"
        " / 2016,empty, / 2016,All ages,8"
    )
    groups = load_groups([file], FOOD, DataSettings(group="Age"))
    assert list(groups) == ["5-9", "10-17", "01", "NA", "empty"]
    assert [list(groups[name].table.value) for name in ("5-9", "01", "NA")] == [[1, 2], [3], [4]]
    assert "row 4" in str(groups["10-17"])
    assert isinstance(groups["empty"], InputError)


def test_each_group_of_a_register_covers_its_own_months(write):
    file = write("date,site,group / 2017-01-05,A,food / 2017-12-01,A,food / 2017-07-09,B,drug")
    groups = load_groups([file], FOOD, DataSettings(group="site"))
    assert [tidy_csv(group).split()[1] for group in groups.values()] == [
        "food,2017,2018,2",
        "food,2017.5,2017.583333,0",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("year,clinics,food / 2016,A,1 / 2017,,2", "is empty"), (BODY, "is no column")],
)
def test_a_fault_of_the_whole_file_stops_every_group(write, text, cause):
    with pytest.raises(InputError, match=cause):
        load_groups([write(text)], FOOD, DataSettings(group="clinic"))


def test_importing_the_loaders_is_light():
    heavy = (
        "scipy",
        "numba",
        "python_calamine",
        "charset_normalizer",
        "fitting.study",
        "fitting.model",
    )
    code = f"import sys, fitting.loaders; sys.exit(any(map(sys.modules.get, {heavy})))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("text", ["1.200E+03", "1,200e3"])
def test_a_number_with_an_exponent_has_no_thousands(text):
    assert [number.value for number in readings(text).values()] == [1200]
