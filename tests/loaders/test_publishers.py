"""The same four years, among other rows, as each publisher would lay them out.

Each layout is filled with seeded random counts, and its rows are shuffled. With `where` it must
give the counts; without, it must give them too or be refused with a line that can be pasted.
"""

import csv
import io
import itertools
import re
import tomllib

import numpy as np
import pytest

from fitting.errors import InputError
from fitting.loaders import Picking, Wanted

YEARS = range(2016, 2020)
PLACES = ["Ondria", "Ondria Minor", "Tessaly", "Varn"]  # the first is the nation
SEXES = range(3)  # both, male, female


def cube(seed):
    """Counts as (cause, place, sex, year). The nation has a province that is not listed."""
    counts = np.random.default_rng(seed).integers(150, 900, (2, 5, 3, 4))
    counts[:, :, 0] = counts[:, :, 1:].sum(axis=2)
    counts[:, 0] = counts[:, 1:].sum(axis=1)
    return counts[:, :4]


def cells(counts):
    for c, p, s, t in itertools.product(*map(range, counts.shape)):
        yield ("Asthma", "COPD")[c], p, s, YEARS[t], int(counts[c, p, s, t])


def gbd(counts):
    head = "measure_id,measure_name,location_id,location_name,sex_id,sex_name,age_id,age_name,"
    head += "cause_id,cause_name,metric_id,metric_name,year,val,upper,lower"
    rows = [
        [1, "Deaths", 50 + p, PLACES[p], (3, 1, 2)[s], ("Both", "Male", "Female")[s], 22]
        + ["All ages", 500 + len(c), c, 1, "Number", y, n, n + 9, n - 9]
        for c, p, s, y, n in cells(counts)
    ]
    return [], head, rows, {"value_column": "val"}, {"location_name": "Ondria"}


def gho(counts):
    head = "IndicatorCode,Indicator,ValueType,ParentLocationCode,ParentLocation,Location type,"
    head += "SpatialDimValueCode,Location,Period type,Period,IsLatestYear,Dim1 type,Dim1,"
    head += "Dim1ValueCode,FactValueNumeric,FactValueNumericLow,Value,Language,DateModified"
    rows = [
        [c[:2] + "_1", f"{c} deaths", "numeric", "ZZR", "Zone", "Country", f"P{p}X", PLACES[p]]
        + ["Year", y, str(y == 2019).lower(), "Sex", ("Both sexes", "Male", "Female")[s]]
        + [("BTSX", "MLE", "FMLE")[s], n, n - 9, f"{n} [{n - 9}-{n + 9}]", "EN"]
        + ["2021-02-09T00:00:00.000Z"]
        for c, p, s, y, n in cells(counts)
    ]
    where = {"Location": "Ondria", "Indicator": "Asthma deaths"}
    return [], head, rows, {"value_column": "FactValueNumeric"}, where


def wonder(counts):
    head = "Notes,State,State Code,Year,Year Code,Gender,Gender Code,Deaths,Population,Crude Rate"
    rows = [
        ["" if s else "Total", PLACES[p], f"0{p}", y, y, ("", "Male", "Female")[s]]
        + [("", "M", "F")[s], n, 90000 + y + s, "Unreliable" if n < 300 else n / 10]
        for c, p, s, y, n in cells(counts)
        if c == "Asthma"
    ]
    return [], head, rows, {"value_column": "Deaths"}, {"State": "Ondria"}


def sdmx(counts):
    head = "DATAFLOW,LAST UPDATE,freq,unit,sex,age,icd10,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"
    rows = [
        ["ESTAT:HLTH(1.0)", "21/03/24 11:00:00", "A", "NR", "TMF"[s], "TOTAL", f"J4{len(c)}"]
        + [("ON", "ON1", "ON2", "ON3")[p], y, n, "p" if y == 2019 else ""]
        for c, p, s, y, n in cells(counts)
    ]
    return [], head, rows, {"value_column": "OBS_VALUE"}, {"geo": "ON", "icd10": "J46"}


def statcan(counts):
    head = "REF_DATE,GEO,DGUID,Sex,Cause of death (ICD-10),UOM,UOM_ID,SCALAR_FACTOR,SCALAR_ID,"
    head += "VECTOR,COORDINATE,VALUE,STATUS,SYMBOL,TERMINATED,DECIMALS"
    rows = [
        [y, PLACES[p], f"2016A0000{p}", ("Both sexes", "Males", "Females")[s], f"{c} [J45]"]
        + ["Number", 223, "units", 0, f"v10{p}{s}{len(c)}", f"{p}.{s}.{len(c)}", n, "", "", "", 0]
        for c, p, s, y, n in cells(counts)
    ]
    return [], head, rows, {}, {"GEO": "Ondria"}


def owid(counts):
    rows = [
        [PLACES[p], f"P{p}X" if p else "", y, n]
        for c, p, s, y, n in cells(counts)
        if c == "Asthma" and not s
    ]
    head = "Entity,Code,Year,Deaths - Asthma - Sex: Both - Age: All Ages (Number)"
    return [], head, rows, {}, {"Entity": "Ondria"}


def world_bank(counts):
    head = "Country Name,Country Code,Indicator Name,Indicator Code,2015,2016,2017,2018,2019,"
    rows = [
        [PLACES[p], f"P{p}X", f"Number of deaths, {c}", f"SH.{c[:2]}", "", *counts[i, p, 0], ""]
        for i, c in enumerate(("Asthma", "COPD"))
        for p in range(4)
    ]
    titles = [["Data Source", "Indicators", ""], [], ["Last Updated Date", "2024-06-28", ""], []]
    return titles, head, rows, {}, {"Country Code": "P0X", "Indicator Code": "SH.As"}


def dhis2(counts):
    head = "organisationunitid,organisationunitname,organisationunitcode,dataname,"
    rows = [
        [f"Xk{p}aBc", PLACES[p], f"OU_{p}", c, *counts[i, p, 0]]
        for i, c in enumerate(("Asthma", "COPD"))
        for p in range(4)
    ]
    return [], head + "2016,2017,2018,2019", rows, {}, {"organisationunitname": "Ondria"}


def hdx(counts):
    head = "Country Name,Country ISO3,Year,Indicator Name,Indicator Code,Value"
    tags = "\n#country+name,#country+code,#date+year,#indicator+name,#indicator+code,#indicator+num"
    rows = [[PLACES[p], f"P{p}X", y, c, c[:2], n] for c, p, s, y, n in cells(counts) if not s]
    return [], head + tags, rows, {}, {"Country Name": "Ondria"}


def ons(counts):
    head = "v4_0,calendar-years,Time,administrative-geography,Geography,sex,Sex,cause-of-death"
    rows = [
        [n, y, y, f"E0{p}", PLACES[p], ("all", "male", "female")[s]]
        + [("All", "Male", "Female")[s], c.lower()]
        for c, p, s, y, n in cells(counts)
    ]
    return [], head, rows, {"value_column": "v4_0"}, {"Geography": "Ondria"}


LAYOUTS = [gbd, gho, wonder, sdmx, statcan, owid, world_bank, dhis2, hdx, ons]
ASTHMA = [Wanted("asthma", over="total", values="count")]


def written(titles, head, rows, seed):
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(titles)
    text.write(head + "\n")
    writer.writerows(rows[i] for i in np.random.default_rng(seed).permutation(len(rows)))
    return text.getvalue().encode()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_where_picks_the_nation_and_nobody_is_counted_twice(load, layout, seed):
    counts = cube(seed)
    titles, head, rows, settings, where = layout(counts)
    found = load(written(titles, head, rows, seed), wanted=ASTHMA, where=where, **settings)
    assert list(found.table.value) == list(counts[0, 0, 0])
    assert list(found.table.start) == list(YEARS)
    assert len(found.warnings) <= 1


@pytest.mark.parametrize("layout", LAYOUTS)
def test_without_where_the_refusal_has_a_line_that_picks_one_series(load, layout):
    counts = cube(0)
    titles, head, rows, settings, _ = layout(counts)
    raw = written(titles, head, rows, 0)
    with pytest.raises(InputError) as refusal:
        load(raw, wanted=ASTHMA, **settings)
    line = re.search("where = .*", str(refusal.value))
    assert line, refusal.value
    found = load(raw, wanted=ASTHMA, **settings, **tomllib.loads(line[0]))
    assert list(found.table.value) in counts.reshape(-1, 4).tolist()


def test_listed_values_are_summed_and_each_series_has_its_own_rows(load):
    counts = cube(1)
    titles, head, rows, settings, _ = gbd(counts)
    wanted = [
        Wanted("women", over="total", values="count", picking=Picking(where={"sex_id": 2})),
        Wanted("all", over="total", values="count", picking=Picking(where={"sex_id": [1, 2]})),
    ]
    where = {"location_name": ["Tessaly", "Varn"], "cause_name": "COPD"}
    found = load(written(titles, head, rows, 1), wanted=wanted, where=where, **settings)
    both, _, women = counts[1, 2:].sum(axis=0)
    assert list(found.table.value) == [*both, *women]
    assert not found.warnings


def test_a_nation_is_known_by_its_sum_also_where_it_has_a_code(load):
    counts = cube(2)
    counts[:, 0] = counts[:, 1:].sum(axis=1)
    titles, head, rows, _, _ = dhis2(counts)
    found = load(written(titles, head, rows, 2), wanted=ASTHMA)
    assert list(found.table.value) == list(counts[0, 0, 0])
