"""Random tables in random layouts are read back; random text finds only clean refusals."""

import csv
import io
from contextlib import suppress

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.errors import InputError
from fitting.loaders import Observations, Wanted, tidy_csv
from fitting.loaders.observations import COLUMNS
from fitting.loaders.text.numbers import readings
from fitting.loaders.text.periods import parse_period

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
SPELLINGS = [  # periods a year, and how to write the k-th of the year y
    (1, lambda y, k: f"{y}"),
    (2, lambda y, k: f"{y}S{k + 1}"),
    (4, lambda y, k: f"Q{k + 1} {y}"),
    (12, lambda y, k: f"{y}{k + 1:02}"),
    (12, lambda y, k: f"{MONTHS[k]} {y}"),
    (12, lambda y, k: f"{y}-{k + 1:02}-01"),
]


@st.composite
def tables(draw):
    """The bytes of a file, and the rows (series, start, value) that it holds."""
    per_year, spell = draw(st.sampled_from(SPELLINGS))
    first = draw(st.integers(1990 * per_year, 2025 * per_year))
    steps = range(first, first + draw(st.integers(3, 6)))
    periods = [spell(*divmod(step, per_year)) for step in steps]
    names = draw(st.sampled_from([("food", "inhalant"), ("FOOD allergy", " Inhalants ")]))
    clinics = draw(st.sampled_from([[[]], [["North"], ["South"]]]))
    key = ["Clinic"] * len(clinics[0])
    counts = st.integers(0, 3000) | st.integers(1990, 2030)
    cube = [[[draw(counts) for _ in periods] for _ in names] for _ in clinics]
    show = draw(st.sampled_from([str, "{:.1f}".format, lambda n: f"{n:,}".replace(",", "\xa0")]))
    layout, total = draw(st.sampled_from(["wide", "long", "across"])), draw(st.booleans())
    sites = list(zip(clinics, cube, strict=True))
    if layout == "wide":
        head = ["Period", *key, *names]
        body = [([p, *c], [s[t] for s in site]) for c, site in sites for t, p in enumerate(periods)]
    elif layout == "across":
        head = ["Allergen", *key, *periods]
        body = [([name, *c], site[s]) for c, site in sites for s, name in enumerate(names)]
    else:
        head = ["Period", "Data", *key, "Value"]
        body = [
            ([p, name, *c], [site[s][t]])
            for c, site in sites
            for s, name in enumerate(names)
            for t, p in enumerate(periods)
        ]
    body = draw(st.permutations(body))
    if total:
        sums = [sum(column) for column in zip(*(values for _, values in body), strict=True)]
        body.append((["Total"] + [""] * (len(body[0][0]) - 1), sums))
    rows = [head, *([*labels, *map(show, values)] for labels, values in body)]
    if draw(st.booleans()):
        rows = [[i or "No.", *row, "checked" if i else "Remarks"] for i, row in enumerate(rows)]
    if draw(st.booleans()):
        rows = [["Allergy returns, 2017"], [], *rows, [], ["Source: the laboratory"]]
    text = io.StringIO()
    csv.writer(text, delimiter=draw(st.sampled_from(",;\t"))).writerows(rows)
    expected = [
        (name, round(step / per_year, 6), sum(site[s][t] for site in cube))
        for s, name in enumerate(("food", "inhalant"))
        for t, step in enumerate(steps)
    ]
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"]))), expected


@seeded
@given(tables())
def test_a_random_table_is_read_back(load, case):
    raw, expected = case
    observations = load(raw)
    table = observations.table
    assert list(zip(table.series, table.start.round(6), table.value, strict=True)) == expected
    assert not observations.warnings


NAMES = st.sampled_from(["Total", "NA", "=1+1", "'a", "<b>", "# x", "a", "a b", " a", "simulated"])
FLOATS = st.floats(allow_nan=False, allow_infinity=False)


@seeded
@given(
    st.lists(
        NAMES | st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1),
        min_size=1,
        max_size=3,
        unique=True,
    ),
    st.lists(st.floats(-1e6, 1e6) | st.floats(1900, 2100), min_size=1, max_size=4),
    FLOATS,
    st.booleans(),
    st.sampled_from(["year", "day"]),
)
def test_exact_csv_loads_as_the_same_table(load, names, times, value, flag, unit):
    se = abs(value) if flag else float("nan")
    least = value // 2 if flag and 2 < value < 1e15 else float("nan")
    rows = [
        (n, t, t, value, flag, se, float("nan"), least)
        for n in sorted(names)
        for t in sorted(times)
    ]
    saved = Observations(pd.DataFrame(rows, columns=COLUMNS), unit, simulated=flag)
    raw = tidy_csv(saved, exact=True).encode()
    loaded = load(raw, wanted=[Wanted(name) for name in names], time_unit=unit)
    pd.testing.assert_frame_equal(loaded.table, saved.table, check_exact=True)
    assert (loaded.unit, loaded.simulated) == (unit, flag)


PIECES = ["2017", "0", "1", "12", "99", "9999", "Q", "W", "S", "B", "Jan", "July", "to", "e", "٣"]
SCRAPS = st.lists(st.sampled_from([*PIECES, *"-/.,<%*()² "]), max_size=7).map("".join)
CELLS = st.sampled_from(
    [
        "",
        "",
        "year",
        "month",
        "date",
        "start",
        "end",
        "food",
        "inhalant",
        "Total",
        "series",
        "value",
    ]
    + ["se", "n", "clinic", "Patient no", "M", "yes", "2016", "2017", "2017Q1", "Jan", "01/02/2017"]
    + ["2017-03-15", "9999-12-31", "3", "0", "<5", "1,204", "1e308", "-1", "n/a", '"', "#"]
)
HEADS = st.sampled_from(
    [
        "",
        "year,food,inhalant\n",
        "date,series,value\n",
        "group,2016,2017\n",
        "Patient no,date,group\n",
    ]
    + ["year,month,clinic,food\n", "start,end,food\n", "series,start,end,value\n"]
)


@settings(seeded, max_examples=500)
@given(SCRAPS | st.text(max_size=20))
def test_the_parsers_of_cells_never_raise(text):
    parse_period(text)
    readings(text)


@settings(seeded, max_examples=400)
@given(
    HEADS, st.lists(st.lists(CELLS | CELLS | SCRAPS, max_size=4), max_size=6), st.binary(max_size=2)
)
def test_any_file_is_read_or_cleanly_refused(load, head, rows, tail):
    with suppress(InputError):
        load((head + "\n".join(map(",".join, rows))).encode() + tail, wanted="food")
