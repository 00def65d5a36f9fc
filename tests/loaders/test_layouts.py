"""The same four counts, kept in many ways; and files that must not be taken for them."""

import pandas as pd
import pytest

from fitting.errors import InputError
from fitting.loaders import Wanted, tidy_csv

EXPECTED = [
    "food,2016,2017,10",
    "food,2017,2018,12",
    "inhalant,2016,2017,30",
    "inhalant,2017,2018,1204",
]
SAME = [
    "year,food,inhalant / 2016,10,30 / 2017,12,1204",
    "sep=; / Year;Food;Inhalant / 2016;10;30 / 2017;12;1.204",
    "year\tfood\tinhalant / 2016\t10\t30 / 2017\t12\t1,204",
    "year food inhalant / 2016   10 30 / 2017  12  1204",
    "year|food|inhalant / 2016.0|10.0|30.0 / 2017.0|12.0|1204.0",
    '# from the "lab, annex / year,food,inhalant / 2016,10,30 / # checked / 2017,12,"1,204"',
    "Food and inhalant allergy, 2016-2017 / year,food,inhalant / 2016,10,30 / 2017,12,1204",
    "Clinic:,Food allergy clinic / Year:,2017 /  / year,food,inhalant / 2016,10,30 / 2017,12,1204",
    "No.,Year,Food,Inhalant,Remarks / 1,2016,10,30,no food tests in May / 2,2017,12,1204,",
    ",year,food,inhalant / 0,2016,10,30 / 1,2017,12,1204",
    ",food,inhalant / 2016,10,30 / 2017,12,1204",
    "year,food,inhalant / 2016,10,30 / year,food,inhalant / 2017,12,1204",
    "year,food,inhalant / 2016,10,30 / 2017,12,1204 / ,22,1234",
    "year,food,inhalant / 2016,10,30 / 2017,12,1204 / Average,11,617 / Signed,J Moyo,Matron",
    "No.,year,food,inhalant / 1,2016,10,30 / 2,2017,12,1204 / Total,,22,1234",
    "year,No. of food cases,Non-food,Food %,Inhalants / 2016,10,5,2.5,30 / 2017,12,6,3.5,1204",
    "year,food,inhalant,drug,all / 2016,10,30,1,41 / 2017,12,1204,2,1218",
    "year,food male,food female,food total,inhalant / 2016,4,6,10,30 / 2017,5,7,12,1204",
    "Year,Food,,Inhalant, / ,M,F,M,F / 2016,4,6,10,20 / 2017,5,7,1200,4",
    ",North clinic,,South clinic, / Year,Food,Inhalant,Food,Inhalant / 2016,4,10,6,20"
    " / 2017,5,1200,7,4",
    "Year,Food,,Inhalant, / ,n,%,n,% / 2016,10,25,30,75 / 2017,12,1,1204,99",
    "Year,Food,Inhalant / ,(cases),(cases) / 2016,10,30 / 2017,12,1204",
    "Year,Food,,Year,Inhalant / 2016,10,,2016,30 / 2017,12,,2017,1204",
    "from,to,food,inhalant / 2016-01-01,2016-12-31,10,30 / 2017-01-01,2017-12-31,12,1204",
    "start,end,food,inhalant / 2016,2017,10,30 / 2017,2018,12,1204",
    "date,food,inhalant / 31/12/2016,10,30 / 31/12/2017,12,1204",
    "date,food,inhalant / 42370,10,30 / 42736,12,1204",
    "Year,Date submitted,food,inhalant / 2016,2017-02-03,10,30 / 2017,2018-01-20,12,1204",
    # Long
    "period,series,value / 2016,food,10 / 2016,INHALANT,30 / 2017,Food,12 / 2017,inhalants,1204",
    "year,allergen,n / 2016,food,10 / ,inhalant,30 / ,Total,40 / 2017,food,12 / ,inhalant,1204"
    " / ,Total,1216",
    "allergen,year,positives / food,2016,10 / ,2017,12 / inhalant,2016,30 / ,2017,1204",
    "year,group,male,female,total / 2016,food,4,6,10 / 2016,inhalant,10,20,30 / 2017,food,5,7,12"
    " / 2017,inhalant,1200,4,1204",
    "year,cases / Food allergy, / 2016,10 / 2017,12 / Skin, / 2016,1 / Inhalant, / 2016,30"
    " / 2017,1204",
    "dataelement,period,orgunit,catoptcombo,attroptcombo,value,storedby,lastupdated,comment"
    " / Food,2016,a1,x,y,4,ann,2018-01-02, / Food,2016,a1,z,y,6,bob,2018-01-03,late"
    " / Food,2017,a1,x,y,5,ann,2018-01-02, / Food,2017,a1,z,y,7,ann,2018-01-02,"
    " / Inhalant,2016,a1,x,y,30,ann,2018-01-02, / Inhalant,2017,a1,x,y,1204,ann,2018-01-02,",
    "allergen,year,No. / food,2016,10 / food,2017,12 / inhalant,2016,30 / inhalant,2017,1204",
    "dx,pe,value / Food,2016,10 / Food,2017,12 / Inhalant,2016,30 / Inhalant,2017,1204",
    # Across
    ",2016,2017,Total / Food,10,12,22 / Inhalant,30,1204,1234 / Total,40,1216,1256",
    "Allergen,Year, / ,2016,2017 / Food,10,12 / Inhalant,30,1204",
    "No.,Allergen,Cases 2016,Cases 2017 / 1,Food,10,12 / 2,Inhalant,30,1204",
    "Group,2016,,2017, / ,M,F,M,F / Food,4,6,5,7 / Inhalant,10,20,1200,4",
    "Clinic,2016,,2017, / ,Food,Inhalant,Food,Inhalant / A,4,10,5,1200 / B,6,20,7,4",
    "site,food_2016,food_2017,inhalant_2016,inhalant_2017 / A,4,5,10,1200 / B,6,7,20,4",
    "dataid,dataname,datacode,datadescription,2016,2017 / x1,Food allergy,FOOD,,10,12"
    " / x2,Inhalant allergy,INH,,30,1204",
    "Allergen,Sex,2016,2017 / Food,M,4,5 / ,F,6,7 / ,Both sexes,10,12 / Inhalant,M,10,1200"
    " / ,F,20,4 / ,Both sexes,30,1204",
    # Parts
    "year,clinic,food,inhalant / 2016,A,4,10 / ,B,6,20 / ,Subtotal,10,30 / 2017,A,5,1200 / ,B,7,4"
    " / ,Subtotal,12,1204 / ,Grand total,22,1234",
    "clinic,year,food,inhalant / A,2016,4,10 / ,2017,5,1200 / A total,,9,1210 / B,2016,6,20"
    " / ,2017,7,4 / B total,,13,24",
    "year,food,inhalant / North clinic,, / 2016,4,10 / 2017,5,1200 / South clinic,, / 2016,6,20"
    " / 2017,7,4",
    "North clinic / year,food,inhalant / 2016,4,10 / 2017,5,1200 /  / South clinic"
    " / year,food,inhalant / 2016,6,20 / 2017,7,4",
    "year,age,food,inhalant / 2016,0-4,<5,10 / 2016,5+,8,20 / 2016,All ages,10,30"
    " / 2017,0-4,5,1200 / 2017,5+,7,4 / 2017,All ages,12,1204",
]
REFUSED = {
    "year,food,inhalant / 2016,10,30 / 2017,12,1,204": "row 3 has 4 cells",
    "year,food,inhalant,remarks / 2015,9,9, / 2016,10,30, / 2017,12,1,204,": "row 4",
    'year,food,inhalant,remarks / 2015,9,9,"new / 2016,10,30, / 2017,12,4,': "quotation mark",
    "year,food,inhalant / 2016,10,30 / 2017,12,1.204": "`[data] decimal",
    "year,food,inhalant / 2016,10,30 / 2017,12,1.000": "`[data] decimal",
    "year,food,inhalant / 2016,-1,30 / 2017,12,4": "row 2, `food`: `-1` is negative",
    "year,food,inhalant / 2016,1.5,30 / 2017,12,4": "not a whole number",
    "year,food,inhalant / 2016,#REF!,30 / 2017,12,4": "spreadsheet error",
    "year,food,inhalant / 2016,10,30 / 2O17,12,4": "row 3: `2O17`",
    "year,food,inhalant / 2016,10,30 / ,12,4 / 2018,1,1": "row 3 has values but no period",
    "year,food,inhalant / 2015,1,1 / 2016,10,30 / 2071,12,4": "`2071` is 55 years",
    "year,food,inhalant / 2015,1,1 / 2016,10,30 / 217,12,4": "`217`",
    "year,food,inhalant / 2016,10,30 / 2018 (partial),12,4": "2018 (partial)",
    "year,food,inhalant / 2015-2016,10,30 / 2016,12,4": "overlap",
    "year,food,inhalant / 2015/16,10,30 / 2016/17,12,4": "year_starts",
    "year,food,inhalant / 2010-11,10,30 / 2011-12,12,4": "year_starts",
    "month,food,inhalant / 1,10,30 / 2,12,4": "time_unit",
    "month,food,inhalant / Jan,10,30 / Feb,12,4": "has no year",
    "date,food,inhalant / 01/02/2017,10,30 / 01/03/2017,12,4": "date_order",
    "date,food,inhalant / 13/02/2017,10,30 / 03/14/2017,12,4": "date_order",
    "date,food,inhalant / 2017-01-03,1,3 / 2017-01-20,1,4 / 2017-05-02,1,4": "date_span",
    "No.,year,food,inhalant,remarks / 1,2016,10,30,a / 2,2016,12,30,b": "given twice",
    "year,status,food,inhalant / 2016,provisional,10,30 / 2016,final,12,30": "sum_over",
    "year,age,food,inhalant / 2016,0-4,10,30 / 2016,0-17,12,40": "age bands",
    "year,food cases,food deaths,inhalant / 2016,10,1,30": "aliases",
    "year,food,Food,inhalant / 2016,10,1,30": "could be any of",
    "year,food per 1000,inhalant / 2016,10,30": "count",
    "year,cumulative food,inhalant / 2016,10,30": "count of each period",
    "year,food / 2016,10": "nothing is named `inhalant`",
    "year,food,inhalant / 2016,10, / 2017,12,": "`inhalant` has no values",
    "year,food,inhalant / 2016,10,30 / year,inhalant,food / 2017,1204,12": "other headings",
    "Year,Food,,Year,Inhalant / 2016,10,,2015,30 / 2017,12,,2016,1204": "time_column",
    "Year,,Food,,,Inhalant, / ,M,F,Total,M,F,Total / 2016,1,2,3,4,5,9": "upper heading",
    "Allergen,2015,2O16,2017 / Food,1,2,3 / Inhalant,4,5,6": "2O16",
    "Allergen,2017,2018 (partial) / Food,1,2 / Inhalant,4,5": "2018 (partial)",
    "year,series,cases,deaths / 2016,food,3,1 / 2016,,4,1 / 2016,food,3,1": "is empty",
    "year,series,seen,cases / 2016,food,3,1 / 2016,inhalant,4,1": "value_column",
    "year,month,food,inhalant / 2016,Dec,1,1 / ,Jan,2,2": "calendar year in every row",
    "group,year,Dec,Jan / food,2016,1,1 / inhalant,2016,2,2": "January comes after December",
    "year,food negative,inhalant / 2016,1,1": "aliases",
    "year,food,inhalant / 55,3,2016 / 41,4,2017": "check the headings",
    "<html><table></table></html>": "HTML",
    "": "holds no table",
    "year,food,inhalant": "holds no table",
}
WARNED = {
    "year,food,inhalant,total / 2016,10,30,41 / 2017,12,4,16": "`41` disagrees",
    "year,food,inhalant / 2016,10,30 / 2017,12,4 / Total,23,34": "`23` disagrees",
    "year,sex,food,inhalant / 2016,M,1,3 / 2016,F,1,4 / 2016,Total,3,7": "`3` disagrees",
    "year,clinic,food,inhalant / 2016,A,1,3 / 2016,B,1,4 / 2017,A,3,7": "missing for 2017",
    "year,clinic,food,inhalant / 2016,A,1,3 / 2016,B,1,4 / 2017,A,3,7 / 2017,B,,7": "missing",
    "year,food,inhalant,months open / 2016,10,30,12 / 2017,5,9,6": "`months open` was not used",
    "year,food,inhalant / ,thousands, / 2016,10,30": "read as they stand",
    "year,food deaths,inhalant / 2016,10,30": "though it says more",
    "year,clinic,food,inhalant / 2016,A,1,1 / 2016,B,2,1 / 2016,C,3,2": "sum of the others",
    "year,food,inhalant / 2016,10,30 / 2016,10,30": "counted once",
    "year,food,inhalant / 2016,10,30 / 2017,1204": "fewer cells",
    "year,food,inhalant / 2016,10,30 / 2017*,1,2 / * incomplete year": "not a whole year",
    "year,series,value / 2016,food,1 / 2016,inhalant,2 / 2017,inhalent,3": "mistyped",
    "year,series,value / 2015,food,1 / 2016,food,1 / 2017,food,2 / 2018,food (provisional),3"
    " / 2016,inhalant,2 / 2017,inhalant,3 / 2018,inhalant,3": "left out `food (provisional)`",
    "year,food,inhalant,food and inhalant / 2016,10,30,2": "at once",
}


def lines(observations):
    return tidy_csv(observations).splitlines()[1:]


@pytest.mark.parametrize("text", SAME)
def test_the_layout_does_not_change_the_counts(load, text):
    observations = load(text)
    assert lines(observations) == EXPECTED
    if ",A," in text or "/ A," in text:  # nothing shows that the clinics A and B are apart
        [warning] = observations.warnings
        assert "`A`, `B` may hold another" in warning
        observations = load(text, sum_over=["site" if text.startswith("site") else "clinic"])
        assert lines(observations) == EXPECTED
    assert not observations.warnings


@pytest.mark.parametrize(("text", "cause"), REFUSED.items())
def test_a_doubtful_file_is_refused_with_its_cause(load, text, cause):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert cause in str(refusal.value)


@pytest.mark.parametrize(("text", "cause"), WARNED.items())
def test_what_looks_wrong_gets_a_warning(load, text, cause):
    assert cause in "\n".join(load(text).warnings)


@pytest.mark.parametrize(
    "text",
    [
        "year,month,food / 2016,12,1 / 2017,1,2 / 2017,2,3",
        "year,month,food / 2016,Dec,1 / ,Total,1 / 2017,January,2 / ,February,3 / ,Total,5",
        "year,quarter,month,food / 2016,4,12,1 / 2017,1,1,2 / 2017,1,2,3",
        "year,month,day,food / 2016,12,1,1 / 2017,1,1,2 / 2017,2,1,3",
        "month,food / 2016, / Dec,1 / 2017, / Jan,2 / Feb,3",
        "month,food / Dec-16,1 / Jan-17,2 / Feb-17,3",
        "month,food / 2016-12,1 / 2017-01,2 / 2017-02,3",
        "month;food / 12.2016;1 / 01.2017;2 / 02.2017;3",
        "period,food / 201612,1 / 201701,2 / 201702,3",
        "period,food / Dec 2016,1 / Jan 2017,2 / Feb 2017,3 / 2017,5",
        "date,food / 2016-12-15,1 / 2017-01-15,2 / 2017-02-15,3",
        "date,food / 12/31/2016,1 / 1/31/2017,2 / 2/28/2017,3",
        "date,food / 2016-12-01 00:00:00,1 / 2017-01-01T00:00:00Z,2 / 2017-02-01,3",
        "group,year,Jan,Feb,Dec,Total / food,2016,,,1,1 / food,2017,2,3,,5",
        "group,month,2016,2017 / food,Jan,,2 / food,Feb,,3 / food,Dec,1,",
        "group,2016,2017, / ,Dec,Jan,Feb / food,1,2,3",
        "Data,December 2016,January 2017,February 2017 / food,1,2,3",
    ],
)
def test_months_keep_their_own_periods(load, text):
    table = load(text, wanted="food").table
    assert list(table.value) == [1, 2, 3]
    assert list(table.start) == pytest.approx([2017 - 1 / 12, 2017, 2017 + 1 / 12], abs=1e-9)
    assert list(table.end - table.start) == pytest.approx([1 / 12] * 3)


@pytest.mark.parametrize(
    ("text", "settings", "expected"),
    [
        ("year,food / 2017,1.204", {"decimal": ","}, "2017,2018,1204"),
        ("year,food / 2016/17,4", {"year_starts": 7}, "2016.5,2017.5,4"),
        (
            "date,food / 01/04/2017,4",
            {"date_order": "dmy", "date_span": "quarter"},
            "2017.25,2017.5,4",
        ),
        ("year,visit,food / 2017,first,4 / 2017,repeat,5", {"sum_over": ["visit"]}, "2017,2018,9"),
        ("year,food a,food b / 2017,4,5", {"columns": {"food": "Food B"}}, "2017,2018,5"),
        ("x,food / 3,4", {"time_column": "x", "time_unit": "week"}, "3,4,4"),
        ("year,series,seen,cases / 2017,food,9,4", {"value_column": "cases"}, "2017,2018,4"),
        ("year,food / 2017*,4 / * January to June only", {}, "2017,2017.5,4"),
        ("year,food,remarks / 2017,4,Jan-Mar only", {}, "2017,2017.25,4"),
        ("year,sex,food / 2017,M,<5 / 2017,F,≤4", {}, "2017,2018,<9"),
        ("year,sex,food / 2017,M,<5 / 2017,F,20", {}, "2017,2018,20 to <25"),
    ],
)
def test_one_count_under_settings_remarks_and_censoring(load, text, settings, expected):
    assert lines(load(text, wanted="food", **settings)) == [f"food,{expected}"]


def test_a_country_among_its_districts_is_not_counted_twice(load):
    rows = [("A", 10), ("B", 20), ("Zimbabwe", 30)]
    text = "year,org unit,food" + "".join(
        f"\n{y},{u},{n}" for y in (2015, 2016, 2017) for u, n in rows
    )
    observations = load(text, wanted="food")
    assert list(observations.table.value) == [30, 30, 30]
    assert "sum of the other rows" in observations.warnings[0]


def test_all_faults_come_at_once(load):
    with pytest.raises(InputError) as refusal:
        load("year,food,inhalant / 2015,x,1 / 2016,1,-2 / 2O17,1,1 / 2018,1,1 / 2018,2,1")
    assert len(refusal.value.faults) == 4


def test_plain_times_are_instants_and_measurements_may_be_negative_or_repeated(load):
    text = "time,S,s / 0.05,-1.5,1e-3 / 77.6,1.122,2 / 1230,3,4 / 1230,3.5,5 / 36420,0,6"
    observations = load(text, wanted=[Wanted("S"), Wanted("s")], time_unit="day")
    table = observations.table
    assert observations.unit == "day"
    assert list(table.start) == list(table.end) == [0.05, 77.6, 1230, 1230, 36420] * 2
    assert list(table.value) == [-1.5, 1.122, 3, 3.5, 0, 0.001, 2, 4, 5, 6]


def test_a_period_stands_for_its_middle_and_a_year_is_not_repeated(load):
    assert lines(load("period,y / 1997-1999,2.5", wanted=[Wanted("y")])) == ["y,1998.5,1998.5,2.5"]
    with pytest.raises(InputError, match="given twice"):
        load("year,y / 2013,2.5 / 2013,3.5", wanted=[Wanted("y")])


def test_percentages_are_not_summed(load):
    with pytest.raises(InputError, match=r"\[data\] group"):
        load("year,sex,y / 2013,M,2% / 2013,F,3%", wanted=[Wanted("y", over="mean")])


def test_standard_errors_and_denominators_go_with_their_series(load):
    measured = [Wanted(name, over="mean", needs="se") for name in ("a", "b")]
    for text in ("year,a,b,b_se,a SE / 2017,1,2,0.2,0.1", "year,a,se,b,se / 2017,1,0.1,2,0.2"):
        assert list(load(text, wanted=measured).table.se) == [0.1, 0.2]
    with pytest.raises(InputError, match="standard error"):
        load("year,series,value,se / 2017,a,1, / 2017,b,1,0.1", wanted=measured)
    trials = [Wanted("a", over="mean", values="count", needs="n")]
    text = "year,series,sex,value,n / 2017,a,M,1,10 / 2017,a,F,2,20"
    assert lines(load(text, wanted=trials)) == ["a,2017,2018,3,30"]
    with pytest.raises(InputError, match="more than its `n`"):
        load("year,a,n / 2017,11,10", wanted=trials)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([2016, 2017]),
        pd.RangeIndex(2016, 2018, name="year"),
        pd.period_range("2016", periods=2, freq="Y"),
        pd.date_range("2016", periods=2, freq="YS", tz="Africa/Harare"),
        pd.date_range("2016", periods=2, freq="YE", name="date"),
    ],
)
def test_a_dataframe_may_have_its_time_in_the_index_a_column_or_the_headings(load, index):
    frame = pd.DataFrame({"food": [10, 12], "inhalant": [30.0, 1204.0]}, index=index)
    for shaped in (frame, frame.reset_index(), frame.T, frame.convert_dtypes()):
        assert lines(load(shaped)) == EXPECTED
