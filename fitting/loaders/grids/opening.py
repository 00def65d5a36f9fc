"""The bytes of a file -> its grids."""

from fitting.loaders.findings import Findings
from fitting.loaders.grids.delimited import text_grid, unpacked
from fitting.loaders.grids.encodings import decode
from fitting.loaders.grids.grid import Grid
from fitting.loaders.grids.limits import check_shape
from fitting.loaders.grids.workbooks import is_workbook, workbook_grids


def content_of(raw: bytes, encoding: str | None, findings: Findings) -> str | bytes:
    """The text of a text file. A workbook stays as it is."""
    if is_workbook(raw):
        return raw
    text = decode(raw, encoding, findings)
    check_shape(max(text.count("\n"), text.count("\r") - text.count("\r\r\n")))
    return text


def grids_of(content: str | bytes, sheet: str | None, findings: Findings) -> list[Grid]:
    if isinstance(content, bytes):
        findings.used.add("sheet")
        return workbook_grids(content, sheet)
    findings.used.add("encoding")
    return [unpacked(text_grid(content), findings)]
