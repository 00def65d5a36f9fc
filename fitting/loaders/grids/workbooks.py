"""xlsx, xls and ods -> a grid for each sheet."""

import io
from typing import Any
from zipfile import ZipFile

from fitting.errors import InputError, suggest
from fitting.loaders.grids.grid import Grid, cell_text, grid_of
from fitting.loaders.grids.limits import check_bytes, check_shape
from fitting.loaders.grids.sheet_xml import Survey, survey_ods, survey_xlsx
from fitting.messages import Message

ZIP = b"PK\x03\x04"
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # xls, and any workbook with a password
XLS_1904 = b"\x22\x00\x02\x00\x01\x00"  # the record Date1904, set to true


def is_workbook(raw: bytes) -> bool:
    """By content, since exports are often given the wrong ending."""
    return raw.startswith((ZIP, COMPOUND_FILE))


def is_xls(raw: bytes) -> bool:
    return raw.startswith(COMPOUND_FILE)


def workbook_grids(raw: bytes, only: str | None) -> list[Grid]:
    try:
        return _grids(raw, only)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(Message("workbook_unreadable", reason=error)) from None


def _grids(raw: bytes, only: str | None) -> list[Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = ZipFile(io.BytesIO(raw)) if raw.startswith(ZIP) else None
    members = archive.namelist() if archive else []
    if archive:
        check_bytes(sum(member.file_size for member in archive.infolist()), " unpacked")
        if not {"xl/workbook.xml", "content.xml"} & set(members):
            raise InputError(Message("not_a_workbook"))
    surveys = survey_ods(archive) if archive and "content.xml" in members else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if only is not None:
        sheets = [s for s in sheets if s.name.strip().casefold() == only.strip().casefold()]
        if not sheets:
            hint = suggest(only, book.sheet_names)
            raise InputError(Message("no_such_sheet", sheet=only, hint=hint))
    if archive and "xl/workbook.xml" in members:
        surveys = {sheet.name: survey_xlsx(archive, sheet.name) for sheet in sheets}
    plain = Survey(from_1904=is_xls(raw) and XLS_1904 in raw)
    hidden = {sheet.name: sheet.visible != SheetVisibleEnum.Visible for sheet in sheets}
    return [_grid(book.get_sheet_by_name(x), surveys.get(x, plain), hidden[x]) for x in hidden]


def _grid(sheet: Any, survey: Survey, hidden: bool) -> Grid:
    check_shape(sheet.total_height, sheet.total_width)
    rows = sheet.to_python(skip_empty_area=False)
    for row, column in survey.percentages:
        if isinstance(value := rows[row][column], int | float):
            rows[row][column] = cell_text(round(100.0 * value, 12)) + "%"
    for (row, column), error in survey.errors.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error
    grid = grid_of(
        rows,
        sheet=sheet.name,
        hidden=hidden,
        hidden_rows=tuple(survey.hidden_rows),
        from_1904=survey.from_1904,
    )
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or survey.merged:
        area = slice(top, bottom + 1), slice(left, right + 1)
        if grid.cells[area].size:
            grid.cells[area], grid.copied[area] = grid.cells[top, left], True
            grid.copied[top, left] = False
    return grid
