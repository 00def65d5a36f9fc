"""CSV and its relatives -> a grid, with Eurostat's packed column `sex,unit,geo\\time` split up."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from fitting.errors import InputError
from fitting.loaders.findings import Findings
from fitting.loaders.grids.grid import SEARCHED_ROWS, Grid, grid_of
from fitting.loaders.grids.limits import MAX_CELLS
from fitting.messages import Message

SEPARATORS = "\t;|,"  # on a tie the first wins: commas also turn up inside numbers
SAMPLE_LINES, SAMPLE_WIDTH = 300, 10_000
LONGEST_LINE = 1_000_000
LINE = re.compile(r"[^\r\n]*+(?:\r{0,2}\n|\r)|[^\r\n]+")
COMMENT = re.compile(r"#+(?: (?!of\b)|\s*$)")  # a bare `#` or `# of cases` may be a heading
DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*[\r\n]', re.IGNORECASE)
FIGURES = re.compile(r"\s*\d[\d.,/ -]*")
CORNER = re.compile(r"(\w+(?:,\w+)+|\w+(?=\\time))\\\w+", re.IGNORECASE)
FLAGGED = re.compile(r"(:|-?[\d.]+) ([a-z]{1,4})")


def text_grid(text: str) -> Grid:
    if re.match(r'\s*(<[!?a-zA-Z]|%PDF|\[?\s*\{\s*")', text):
        raise InputError(Message("not_a_table"))
    declared = DECLARED.match(text)
    comments: list[str] = []

    def lines() -> Iterator[str]:
        for number, found in enumerate(LINE.finditer(text)):
            if found.end() - found.start() > LONGEST_LINE:
                raise InputError(Message("line_too_long", row=number))
            if COMMENT.match(found[0]):
                comments.append(found[0])
            # An empty line in its place keeps the numbers of the rows.
            yield "\n" if COMMENT.match(found[0]) or (declared and number == 0) else found[0]

    sample = list(islice((line[:SAMPLE_WIDTH] for line in lines() if line.strip()), SAMPLE_LINES))
    separator = declared[1] if declared else _separator(sample)
    if separator != " " and text.count(separator) > MAX_CELLS:
        raise InputError(Message("too_many_cells", limit=MAX_CELLS))
    comments.clear()
    grid = grid_of(_records(lines(), separator), separator=separator)
    return replace(grid, comments=tuple(comments))


def _separator(sample: list[str]) -> str:
    """The one that splits the most lines and frees the most numbers; else white space."""

    def score(separator: str) -> int:
        rows = [re.sub(r'"[^"]*"', "0", line.strip("\r\n")).split(separator) for line in sample]
        split = (row for row in rows if len(row) > 1)
        return sum(1 + sum(bool(FIGURES.fullmatch(cell)) for cell in row) for row in split)

    best = max(SEPARATORS, key=score)
    return best if sum(best in line for line in sample) > len(sample) / 4 else " "


def _records(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    row = line = 0
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        for row, record in enumerate(reader, start=1):
            if reader.line_num > line + 1 and _swallows_rows(record, separator):
                raise InputError(Message("quote_not_closed", row=row - 1))
            line = reader.line_num
            yield record
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise InputError(Message("row_unreadable", row=row, reason=error)) from None


def _swallows_rows(record: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds what look like further rows of the table."""
    later = (line for cell in record for line in cell.splitlines()[1:])
    return any(
        line.count(separator) >= max(len(record) - 2, 1)
        and any(FIGURES.fullmatch(cell) for cell in line.split(separator))
        for line in later
    )


def unpacked(grid: Grid, findings: Findings) -> Grid:
    """A column for each dimension, and values without their flags. Other grids stay as they are."""
    heads = np.ndenumerate(grid.cells[:SEARCHED_ROWS])
    corners = [(at, found[1]) for at, text in heads if (found := CORNER.fullmatch(text))]
    if not corners:
        return grid
    (top, left), names = corners[0][0], corners[0][1].split(",")
    rows, flags = [], set()
    for i, row in enumerate(grid.cells):
        labels = names if i == top else row[left].split(",", len(names) - 1)
        marked = [FLAGGED.fullmatch(cell) if i > top else None for cell in row]
        flags |= {flagged[2] for flagged in marked if flagged}
        cells = [f[1] if f else cell for f, cell in zip(marked, row, strict=True)]
        padding = [""] * (len(names) - len(labels))
        rows.append([*cells[:left], *labels, *padding, *cells[left + 1 :]])
    if flags:
        findings.note(Message("flags_ignored", flags=sorted(flags)))
    wider = grid_of(rows, separator=grid.separator, sheet=grid.sheet, comments=grid.comments)
    return replace(wider, lengths=grid.lengths + len(names) - 1)
