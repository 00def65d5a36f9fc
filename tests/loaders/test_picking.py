"""`where`, intervals, weeks and symbols; and what is said when the study leaves things open."""

import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from fitting.design.groups import read_groups
from fitting.errors import InputError
from fitting.loaders import DataSettings, Picking, Wanted, load_groups, tidy_csv
from fitting.study.file import load_study
from fitting.units import decimal_year


def count(name, optional=False, **picking):
    return Wanted(name, (), "total", "count", optional=optional, picking=Picking(**picking))


def values(observations):
    return list(observations.table.value)


SITES = "year,site,kind,cases / 2016,A,x,1 / 2016,B,x,2 / 2016,,x,4 / 2016,A,y,8 / 2016,Total,y,32"


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ({"site": "A", "kind": "x"}, 1),
        ({"Site": " a ", "kind": ["x", "y"]}, 9),
        ({"site": ""}, 4),
        ({"site": "Total", "year": 2016}, 32),
        ({"site": ["A", "B"], "kind": "x"}, 3),
    ],
)
def test_where_keeps_whole_values(load, where, expected):
    assert values(load(SITES, wanted="food", where=where)) == [expected]


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"site": "Totl"}, "no row has `Totl` in `site`; did you mean `Total`"),
        ({"site": ["A", "Z"]}, "no row has `Z`"),
        ({"sight": "A"}, "`sight`"),
        ({"site": "B", "kind": "y"}, "no row has all the values"),
        ({"site": "A"}, 'where = { site = "A", kind = "x" }'),
    ],
)
def test_a_where_that_picks_nothing_or_too_much_is_refused(load, where, cause):
    with pytest.raises(InputError) as refusal:
        load(SITES, wanted="food", where=where)
    assert cause in str(refusal.value)


def test_another_disease_is_not_taken_for_the_series_in_silence(load):
    text = "year,site,disease,cases / 2016,A,food,1 / 2016,A,drug,2 / 2016,B,drug,3"
    with pytest.raises(InputError, match="`food`"):
        load(text, wanted="food", where={"site": "B"})
    found = load("year,site,eczema / 2016,A,1 / 2016,B,2", wanted="food", where={"site": "B"})
    assert "`eczema` was taken for `food`" in found.warnings[0]


def test_an_optional_series_may_lack_its_rows_but_not_be_mistyped(load):
    text = "year,item,value / 2016,peanut,1 / 2016,pollen,x"

    def wanted(item, heading="item"):
        return [count("a", True, where={"item": "peanut"}), count("b", True, where={heading: item})]

    found = load(text, wanted=wanted("wasp"))
    assert values(found) == [1] and "no values of `b`" in found.warnings[0]
    for series in wanted("polen"), wanted("pollen"), wanted("wasp", "itme"):
        with pytest.raises(InputError):
            load(text, wanted=series)


def test_where_and_group_go_together_and_a_tidy_table_is_not_picked_again(write):
    settings = DataSettings(group="site", where={"kind": "x"})
    wanted = [count("food", cumulative=True)]
    text = "year,site,kind,cases / 2016,A,x,1 / 2017,A,x,5 / 2016,B,x,2 / 2017,B,x,9 / 2017,B,y,7"
    tidy = "series,start,end,value,site / food,2017,2018,4,A / food,2017,2018,7,B"
    for source in text, tidy:
        groups = load_groups([write(source)], wanted, settings)
        assert {name: values(own) for name, own in groups.items()} == {"A": [4], "B": [7]}


def test_an_interval_gives_a_standard_error(load):
    def rate(**picking):
        return [Wanted("rate", over="mean", needs="se", picking=Picking(**picking))]

    text = "year,rate,rate low,rate high / 2016,10,8.04,11.96"
    limits = {"lower": "rate low", "upper": "rate high"}
    assert list(load(text, wanted=rate(**limits)).table.se) == pytest.approx([1])
    inline = load("year,rate / 2016,10 [8.04 - 11.96]", wanted=rate())
    assert list(inline.table.se) == pytest.approx([1])
    for wanted, cause in [
        (rate(lower="rate high", upper="rate low"), "not within its interval"),
        (rate(lower="rate low"), "go together"),
        (rate(lower="lo", upper="hi"), r"\[observe.rate\] lower`: `lo` is no column"),
        ([Wanted("rate", picking=Picking(**limits))], 'sigma = "se"'),
    ]:
        with pytest.raises(InputError, match=cause):
            load(text, wanted=wanted)


# The Saturdays on which CDC's calendars end these weeks.
@pytest.mark.parametrize(
    ("year", "week", "end"),
    [(2014, 53, date(2015, 1, 3)), (2015, 1, date(2015, 1, 10)), (2020, 1, date(2020, 1, 4))],
)
@pytest.mark.parametrize(
    "text", ["year,week,food / {},{},3", "epiweek,food / {}{:02},3", "period,food / {}-W{:02},3"]
)
def test_mmwr_weeks_end_on_saturday(load, year, week, end, text):
    table = load(text.format(year, week), wanted="food", weeks="mmwr").table
    assert table.start[0] == decimal_year(end - timedelta(6))
    assert table.end[0] == decimal_year(end + timedelta(1))


def test_weeks_headed_mmwr_are_not_read_as_iso(load):
    with pytest.raises(InputError, match='weeks = "mmwr"'):
        load("MMWR Year,MMWR Week,food / 2016,1,3 / 2016,2,4", wanted="food")


@pytest.mark.parametrize(
    ("codes", "start", "length"),
    [
        ("2018Feb 2019Feb", 2018 + 1 / 12, 1),
        ("2018Nov 2019Nov", 2017 + 10 / 12, 1),
        ("2018NovQ1 2018NovQ2", 2017 + 10 / 12, 0.25),
        ("2018Oct 2018Nov", 2018.75, 1 / 12),
        ("2018Mar 2019Mar", 2018 + 2 / 12, 1 / 12),
    ],
)
def test_a_code_is_a_month_among_months_and_else_a_financial_year(load, codes, start, length):
    table = load("period,food / {},1 / {},2".format(*codes.split()), wanted="food").table
    assert (table.start[0], table.end[0]) == pytest.approx((start, start + length), abs=1e-9)


def test_the_study_says_what_a_dash_and_other_marks_mean(load):
    text = "year,food / 2015,1 / 2016,- / 2017,X / 2018,2"
    assert values(load(text, wanted="food", missing=["X"])) == [1, 2]
    assert values(load(text, wanted="food", missing=["X"], dash="zero")) == [1, 0, 2]
    tabnet = "Ano;food / 2016;- / 2017;2 / Fonte: Ministério da Saúde - SIH"
    assert values(load(tabnet, wanted="food")) == [0, 2]
    assert values(load(tabnet, wanted="food", dash="missing")) == [2]


@pytest.mark.parametrize(
    "setting",
    [
        {"sheet": "S"},
        {"weeks": "mmwr"},
        {"year_starts": 7},
        {"date_span": "week"},
        {"date_span": "month"},
    ],
)
def test_a_setting_that_has_no_effect_is_named(load, setting):
    [warning] = load("year,food / 2016,1", wanted="food", **setting).warnings
    assert f"{next(iter(setting))}` was not used" in warning


def test_a_column_that_tells_rows_apart_is_not_dropped_in_silence(load):
    rows = (f"{2010 + t},{'confirmed' if t < 3 else 'suspected'},{9 - t}" for t in range(6))
    [warning] = load(" / ".join(["year,definition,food", *rows]), wanted="food").warnings
    assert "differ in `definition` (`confirmed`, `suspected`)" in warning
    doses = load("time,dose,y / 1,5,0.1 / 1,10,0.3 / 2,5,0.2 / 2,10,0.5", wanted=[Wanted("y")])
    assert "differ in `dose`" in doses.warnings[0]


def test_age_bands_that_are_only_some_of_all_ages_are_refused(load):
    rows = "{0},All ages,90 / {0},0-4,10 / {0},5-14,2{1}"
    text = " / ".join(["year,age,food", rows.format(2016, 1), rows.format(2017, 5)])
    with pytest.raises(InputError, match='where = { age = "All ages" }'):
        load(text, wanted="food")


@pytest.mark.parametrize("both", ["T", "Persons"])
def test_both_sexes_are_not_added_to_each(load, both):
    text = f"year,sex,food / 2016,{both},10 / 2016,M,4 / 2016,F,6"
    assert values(load(text, wanted="food")) == [10]


@pytest.mark.parametrize(
    ("heading", "places"),
    [
        ("Area", "Ondria,90,95 / Varn,10,12"),
        ("Country", "Varn,10,12 / Ondria,9,15 / Low income,7,30"),
        ("State", "Ondria,90,95 / Varn,10,12 / Tessaly,31,22"),
        ("Clinic", "Ondria,30,35 / Varn,10,12 / Tessaly,20,23"),
    ],
)
def test_places_that_may_hold_others_are_summed_only_if_the_study_says(load, heading, places):
    text = f"series,{heading},2016,2017 / " + " / ".join(f"food,{p}" for p in places.split(" / "))
    with pytest.raises(InputError, match="count people twice"):
        load(text, wanted="food")
    first = sum(int(place.split(",")[1]) for place in places.split(" / "))
    assert values(load(text, wanted="food", sum_over=[heading]))[0] == first


def test_a_file_that_names_no_series_shows_what_can_be_picked(load):
    text = "unit,geo\\TIME_PERIOD\t2019\t2020 / NR,AT\t10\t12 p / RT,AT\t1.5\t: / NR,BE\t7\t8"
    with pytest.raises(InputError, match='where = { geo = "AT", unit = "NR" }'):
        load(text, wanted="food")
    assert values(load(text, wanted="food", where={"unit": "NR", "geo": "AT"})) == [10, 12]


def test_warnings_are_one_line_a_kind_with_the_worst_first(load):
    rows = [f"{year},{site},{year % 7}" for year in range(1950, 2020) for site in "AAB"]
    text = " / ".join(["year,clinic,food", *rows[:-1]])
    first, second, third = load(text, wanted="food").warnings
    assert "may be too low" in first
    assert "may hold another" in second
    assert "counted once (and 69 more of this kind)" in third


def test_a_sum_with_a_suppressed_part_keeps_its_bounds_through_a_tidy_table(load):
    found = load("year,sex,food / 2017,M,<5 / 2017,F,20", wanted="food")
    for each in found, load(tidy_csv(found, exact=True).encode(), wanted="food"):
        assert each.table[["at_least", "value", "censored"]].values.tolist() == [[20, 25, True]]


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "cp949"])
def test_a_long_file_is_not_garbled_wherever_the_sample_ends(load, monkeypatch, encoding):
    name = {
        "gbk": "北京市第一人民医院",
        "cp932": "とうきょう中央病院",
        "cp949": "서울대학교병원",
    }[encoding]
    rows = (f"{year},{name},1" for year in range(1950, 2020))
    raw = "\n".join(["year,clinic,food", *rows]).encode(encoding)
    for size in range(1000, 1004):
        monkeypatch.setattr("fitting.loaders.grids.encodings.SAMPLE_BYTES", size)
        assert len(load(raw, wanted="food", where={"clinic": name}).table) == 70


def test_the_chi_square_distribution_agrees_with_scipy():
    from scipy.special import chdtr

    from fitting.loaders.sums.hidden_totals import _chi_square

    for freedom in 1, 2, 7, 60:
        for x in np.geomspace(1e-3, 500, 30):
            assert _chi_square(freedom, x) == pytest.approx(chdtr(freedom, x), rel=1e-6)


def test_looking_for_totals_imports_nothing_heavy():
    file = Path(__file__).parent / "agency_files" / "dhis2-facilities-across" / "pivot.csv"
    code = (
        "import sys; from fitting.loaders import *; from pathlib import Path;"
        "wanted = Wanted('m', ('OPD Malaria Confirmed RDT',), 'total', 'count');"
        "load_observations([Path(sys.argv[1])], [wanted], DataSettings());"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, file], check=False).returncode == 0


def test_where_keeps_a_value_however_a_row_spells_it(load):
    text = "year,land,food / 2016,Varn,1 / 2017,VARN,2 / 2018,Varn*,3 / 2018,Varn Minor,9"
    assert values(load(text, wanted="food", where={"land": "Varn"})) == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("Title / 2016\t2017\tunit,geo\\time / 10 p\t12\tNR,AT / 1\t2\tNR,BE", {"geo": "AT"}),
        ("unit,geo\\TIME_PERIOD,2016,2017,x / NR,AT,10,12E, / NR,BE,1,2,", {"geo": "AT"}),
        ("Title / TIME,2016,,2017, / GEO,,,, / AT,10,p,12,b / BE,:,,9,", {"GEO": "AT"}),
        (
            ",Food,Food,Food,Food / ,2016,2016,2017,2017 / Land,Male,Female,Male,Female"
            " / AT,4,6,5,7 / BE,1,1,2,1",
            {"Land": "AT"},
        ),
        ("Chapter,Cause,2016,2017 / Allergy,,30,40 / ,Food,10,12 / Cancer,,50,60", {}),
        ("year,food,note / #date+year,#affected,as sent / 2016,10, / 2017,12,", {}),
        ("year,cause,age 0-4,age 5+,age unknown / 2016,food,3,6,1 / 2017,food,5,7,0", {}),
        ('year,food / 2016,10 (8-13) / 2017,"12 [9, 15]"', {}),
    ],
)
def test_the_table_is_found_in_a_publishers_layout(load, text, where):
    found = load(text, wanted="food", where=where)
    assert found.table[["start", "value"]].values.tolist() == [[2016, 10], [2017, 12]]


def test_periods_across_the_top_have_intervals_of_their_own(load):
    picking = Picking(where={"land": "A"}, lower="lower", upper="upper")
    text = (
        "land,2016,2016_lower,2016_upper,2017,2017_lower,2017_upper / A,9,8.04,11.96,9,6.08,13.92"
    )
    found = load(text, wanted=[Wanted("rate", over="mean", needs="se", picking=picking)])
    assert list(found.table.se) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("text", "start", "days"),
    [
        ("year_week,food / 2020-02,1 / 2020-03,2", date(2020, 1, 6), 7),
        ("W/E,food / 2020-01-12,1 / 2020-01-19,2", date(2020, 1, 6), 7),
        ("period,food / Mar qtr 2020,1 / Jun qtr 2020,2", date(2020, 1, 1), 91.5),
        ("year,quarter,food / 2020,Mar,1 / 2020,Jun,2", date(2020, 1, 1), 91.5),
    ],
)
def test_a_heading_says_how_long_a_period_is(load, text, start, days):
    table = load(text, wanted="food").table
    assert table.start[0] == decimal_year(start)
    assert 366 * (table.end[0] - table.start[0]) == pytest.approx(days)


def test_picked_rows_of_another_measure_or_cause_are_not_taken_in_silence(load):
    with pytest.raises(InputError, match="`rate` holds no counts"):
        load("year,land,rate / 2016,A,100 / 2016,B,300", wanted="food", where={"land": "A"})
    text = "year,cause,measure,val / 2016,Food,Incidence,5 / 2016,COPD,Deaths,9"
    found = load(text, wanted=[count("food", where={"measure": "Deaths"})])
    assert "only in rows that `where` leaves out" in found.warnings[0]


def test_a_line_list_counts_every_row_whatever_else_is_called_a_case(load):
    rows = (f"{i},{date(2020, 1, 8) + timedelta(i)},imported" for i in range(14))
    text = " / ".join(["case,onset date,case type", *rows])
    found = load(text, wanted=[count("cases")], layout="register", date_span="week")
    assert values(found) == [5, 7, 2]


def test_the_groups_share_one_line_for_each_kind_of_warning(write):
    rows = (f"{2000 + site},S{site},1" for site in range(20) for _ in range(2))
    study = load_study(Path(__file__).parent / "agency_files" / "months-by-name" / "study.toml")
    study = replace(study, data=DataSettings(group="site"))
    line, stopped = read_groups(study, write(" / ".join(["year,site,food", *rows]))).warnings
    assert stopped.code == "data_troubles"  # each site has a year of its own
    assert "'S0'" in line and "19 more of this kind" in line
