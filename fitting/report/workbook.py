"""A run's tables as one Excel workbook."""

from io import BytesIO
from typing import Any

import pandas as pd

from fitting.results.grouped import TABLES as OF_GROUPS
from fitting.results.grouped import GroupedRun
from fitting.results.run import Run
from fitting.store.files import SIMULATED
from fitting.store.history import TABLES
from fitting.text.sentences import headlines


def _as_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> int:
    """Never as a formula or a link. An empty cell stays empty."""
    return sheet.write_string(row, column, text, *style) if text else 0


def workbook(run: Run | GroupedRun) -> bytes:
    """The findings in words, and then a sheet for each table."""
    if isinstance(run, Run):
        lines, simulated = [run.results.title, *headlines(run.results)], run.results.simulated_data
    else:
        lines, simulated = [run.title, *run.headlines], run.simulated
    with pd.ExcelWriter(file := BytesIO(), "xlsxwriter") as book:

        def write(name: str, table: pd.DataFrame, header: bool = True) -> None:
            sheet = book.book.add_worksheet(name)
            sheet.add_write_handler(str, _as_text)
            table.to_excel(book, sheet_name=name, index=False, header=header)
            sheet.autofit()

        write("findings", pd.DataFrame(lines), header=False)
        for name in TABLES if isinstance(run, Run) else ("groups", *OF_GROUPS):
            if (table := getattr(run, name)) is not None and len(table):
                write(name, table.assign(**{SIMULATED: True} if simulated else {}))
    return file.getvalue()
