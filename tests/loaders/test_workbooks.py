import io
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlwt

from fitting.errors import InputError
from fitting.loaders import Wanted
from fitting.loaders.grids import limits

PLAIN = [["Year", "Food", "Inhalant"], [2016, 10, 30], [2017, 12, 1204]]
TWO_ROWS = [
    ["Food and inhalant allergy"],
    ["Year", "Clinic", "Food", None, "Inhalant"],
    [None, None, "Male", "Female", None],
    [2016, "A", 1, 2, 10],
    [None, "B", 3, 4, 20],
    [2017, "A", 5, 5, 1200],
    [None, "B", 1, 1, 4],
]
MERGES = ["A1:E1", "A2:A3", "B2:B3", "C2:D2", "E2:E3", "A4:A5", "A6:A7"]


def xlsx(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Counts")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(rows):
    pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
        file := io.BytesIO(), engine="odf", header=False, index=False
    )
    return file.getvalue()


def edited(raw, member, old, new):
    source, file = zipfile.ZipFile(io.BytesIO(raw)), io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in source.namelist():
            content = source.read(name)
            archive.writestr(name, content.replace(old, new, 1) if name == member else content)
    return file.getvalue()


@pytest.mark.parametrize("rows", [PLAIN, TWO_ROWS])
@pytest.mark.parametrize("save", [lambda rows: xlsx(Counts=rows), xls, ods])
def test_each_format_gives_the_same_counts(load, save, rows):
    assert list(load(save(rows)).table.value) == [10, 12, 30, 1204]


def test_merged_labels_hold_for_all_their_cells_but_a_merged_count_is_refused(load):
    raw = xlsx(lambda sheet: [sheet.merge_cells(area) for area in MERGES], Counts=TWO_ROWS)
    assert list(load(raw).table.value) == [10, 12, 30, 1204]
    with pytest.raises(InputError, match="merged cell"):
        load(xlsx(lambda sheet: sheet.merge_cells("B2:B3"), Counts=PLAIN))


def test_spreadsheet_dates_a_month_apart_are_months(load):
    rows = [["Month", "Food"], *([date(2017, month, 1), month] for month in (1, 2, 3))]
    assert list(load(xlsx(S=rows), wanted="food").table.end) == pytest.approx(
        [2017 + m / 12 for m in (1, 2, 3)]
    )


def test_of_several_sheets_with_data_the_user_chooses(load):
    raw = xlsx(
        Notes=[["Food", "allergy to food"], ["Year", "of the visit"]], Old=PLAIN, New=PLAIN[:2]
    )
    with pytest.raises(InputError, match=r"`Old`, `New`; name one in `\[data\] sheet`"):
        load(raw)
    assert list(load(raw, sheet="new").table.value) == [10, 30]
    with pytest.raises(InputError, match="did you mean `New`"):
        load(raw, sheet="Neww")


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+2"])
def test_an_error_or_an_uncalculated_formula_is_not_taken_for_an_empty_cell(load, cell):
    with pytest.raises(InputError, match="row 4, `Inhalant`"):
        load(xlsx(S=[*PLAIN, [2018, 1, cell]]))


def test_a_cell_formatted_as_a_percentage_is_read_as_shown(load):
    raw = xlsx(
        lambda sheet: setattr(sheet["B2"], "number_format", "0.0%"),
        S=[["t", "y"], [1, 0.224], [2, 1.204]],
    )
    assert list(load(raw, wanted=[Wanted("y")]).table.value) == [22.4, 1.204]


def test_a_vast_empty_rectangle_is_refused_before_it_is_allocated(load):
    with pytest.raises(InputError, match="stray cells"):
        load(xlsx(lambda sheet: sheet.cell(1_000_000, 16_000, "x"), S=PLAIN))
    repeated = b'<table:table-row table:number-rows-repeated="900000000">'
    with pytest.raises(InputError, match="2 million"):
        load(edited(ods(PLAIN), "content.xml", b"<table:table-row>", repeated))


def test_files_past_the_limits_are_refused(load, write, monkeypatch):
    with pytest.raises(InputError, match="2 million"):
        load(b"year,food\n" + b"1,1\n" * 2_000_001)
    raw = xlsx(S=PLAIN)
    monkeypatch.setattr(limits, "MAX_BYTES", len(raw))
    with pytest.raises(InputError, match="unpacked"):
        load(raw)
    with pytest.raises(InputError, match="limit"):
        load(raw + b" ")


def test_damaged_and_absent_files_are_refused(load, tmp_path):
    for source in (xlsx(S=PLAIN)[:900], xls(PLAIN)[:900], tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError):
            load(source)


def test_what_an_xls_file_hides_is_said(load):
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    for r, (t, y) in enumerate([("t", "y"), (1, 0.224), (2, None)]):
        sheet.write(r, 0, t)
        if y:
            sheet.write(r, 1, y, xlwt.easyxf(num_format_str="0.0%"))
    sheet.row(2).set_cell_error(1, "#REF!")
    book.save(file := io.BytesIO())
    observations = load(file.getvalue(), wanted=[Wanted("y")])
    assert "22.4% reads as 0.224" in observations.warnings[0]
    assert any("#REF!" in note for note in observations.notes)
    assert not load(xls(PLAIN)).warnings


def test_hidden_rows_are_read_with_a_warning(load):
    found = load(xlsx(lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), S=PLAIN))
    assert list(found.table.value) == [10, 12, 30, 1204]
    assert "row 3: hidden" in found.warnings[0]


def test_a_formula_that_was_calculated_may_well_be_zero(load):
    raw = xlsx(S=[["Year", "Food"], [2016, "=1-1"], [2017, "=1+1"]])
    for result in b"0", b"2":
        raw = edited(raw, "xl/worksheets/sheet1.xml", b"<v />", b"<v>" + result + b"</v>")
    assert list(load(raw, wanted="food").table.value) == [0, 2]


def test_day_numbers_in_an_xls_file_may_count_from_1904(load):
    book = xlwt.Workbook()
    book.dates_1904 = True
    sheet = book.add_sheet("S")
    for r, row in enumerate([("date", "food"), (41274, 1), (41305, 2)]):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    book.save(file := io.BytesIO())
    assert load(file.getvalue(), wanted="food").table.start[0] == 2017
