"""What calamine does not tell about an xlsx or ods sheet, read from its XML beforehand.

calamine allocates the whole rectangle that a sheet's cells span, shows an error cell as an empty
one and a percentage as a bare fraction, and knows no merged cells in ods.
"""

import re
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from fitting.loaders.grids.limits import check_shape

Place = tuple[int, int]  # row and column, from 0
BUILT_IN_PERCENT = {"9", "10"}  # ECMA-376, 18.8.30
ERROR = "#ERROR!"
UNCALCULATED = "#FORMULA!"
TRUE = ("1", "true")


@dataclass
class Survey:
    rows: int = 0
    columns: int = 0
    errors: dict[Place, str] = field(default_factory=dict)
    percentages: list[Place] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    from_1904: bool = False

    def reach(self, rows: int, columns: int) -> None:
        if rows > self.rows or columns > self.columns:
            self.rows, self.columns = max(self.rows, rows), max(self.columns, columns)
            check_shape(self.rows, self.columns)


def survey_xlsx(archive: ZipFile, sheet: str) -> Survey:
    survey, percent = Survey(), _percent_styles(archive)
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    survey.from_1904 = any(e.get("date1904") in TRUE for e in book.iterfind("{*}workbookPr"))
    results: dict[Place, str] = {}  # of formulas
    row = column = -1
    cell: dict[str, str] = {}
    inside = ""

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, cell, inside
        inside = tag.rpartition(":")[2]
        if inside == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1
            if attributes.get("hidden") in TRUE:
                survey.hidden_rows.append(row)
        elif inside == "c":
            cell = attributes
            row, column = _place(cell["r"]) if "r" in cell else (row, column + 1)
        elif inside in ("v", "is", "f"):
            survey.reach(row + 1, column + 1)
            if inside == "f" and cell.get("t") != "str":
                survey.errors[row, column] = UNCALCULATED

    def text(content: str) -> None:
        if inside == "v":
            if survey.errors.pop((row, column), None):
                results[row, column] = content
            if cell.get("t") == "e":
                survey.errors[row, column] = content
            elif cell.get("s") in percent:
                survey.percentages.append((row, column))

    def end(_: str) -> None:
        nonlocal inside
        inside = ""

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = text, True
    with archive.open(_sheet_path(archive, book, sheet)) as file:
        parser.ParseFile(file)
    # A program that cannot calculate saves 0 for every formula, and asks for a calculation.
    is_stale = any(e.get("fullCalcOnLoad") in TRUE for e in book.iterfind("{*}calcPr"))
    if is_stale and set(results.values()) == {"0"}:
        survey.errors |= dict.fromkeys(results, UNCALCULATED)
    return survey


def survey_ods(archive: ZipFile) -> dict[str, Survey]:
    surveys: dict[str, Survey] = {}
    survey = Survey()
    row = next_row = column = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal survey, row, next_row, column

        def number(of: str) -> int:
            return int(attributes.get(f"table:number-{of}", 1))

        if tag == "table:null-date":
            survey.from_1904 = attributes.get("table:date-value", "").startswith("1904")
        elif tag == "table:table":
            survey, next_row = Survey(from_1904=survey.from_1904), 0
            surveys[attributes["table:name"]] = survey
        elif tag == "table:table-row":
            row, next_row, column = next_row, next_row + number("rows-repeated"), 0
            if attributes.get("table:visibility", "visible") != "visible":
                survey.hidden_rows.append(row)
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            first, column = column, column + number("columns-repeated")
            kind = attributes.get("office:value-type")
            if kind is None and not any(name.endswith("value") for name in attributes):
                return
            survey.reach(next_row, column)
            places = ((r, c) for r in range(row, next_row) for c in range(first, column))
            if attributes.get("calcext:value-type") == "error":
                survey.errors |= dict.fromkeys(places, ERROR)
            elif kind == "percentage":
                survey.percentages += places
            last = (row + number("rows-spanned") - 1, first + number("columns-spanned") - 1)
            if last != (row, first):
                survey.merged.append(((row, first), last))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with archive.open("content.xml") as file:
        parser.ParseFile(file)
    return surveys


def _place(reference: str) -> Place:
    letters = reference.rstrip("0123456789")
    column = 0
    for letter in letters.upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(reference[len(letters) :]) - 1, column - 1


def _sheet_path(archive: ZipFile, book: ElementTree.Element, sheet: str) -> str:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    entry = next(e for e in book.iterfind(".//{*}sheet") if e.get("name") == sheet)
    link = next(value for name, value in entry.items() if name.endswith("}id"))
    target = next(e.attrib["Target"] for e in links if e.get("Id") == link)
    return "xl/" + target.removeprefix("/").removeprefix("xl/")


def _percent_styles(archive: ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = BUILT_IN_PERCENT | {
        entry.get("numFmtId")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_].', "", entry.get("formatCode", ""))
    }
    cells = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(index) for index, style in cells if style.get("numFmtId") in formats}
