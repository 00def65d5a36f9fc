"""A grid of trimmed text: what text files, sheets and DataFrames are all turned into."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fitting.files.csv_text import unguard
from fitting.loaders.grids.limits import check_shape

SEARCHED_ROWS = 100  # for the headings
INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad"))
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # to their ASCII forms
PLAIN = INVISIBLE | FULL_WIDTH
LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class Grid:
    """`cells` is (rows, columns) of str, with "" for an empty cell."""

    cells: np.ndarray
    lengths: np.ndarray  # (rows,): the cells that each line of a text file had
    copied: np.ndarray  # like `cells`: true where a merged cell was spread from its corner
    separator: str = ""  # "" unless it was a text file
    comments: tuple[str, ...] = ()
    sheet: str = ""
    hidden: bool = False
    hidden_rows: tuple[int, ...] = ()
    from_1904: bool = False  # its day numbers count from 1904, as on old Macs


def clean(text: str) -> str:
    """The text with single plain spaces, and without a spreadsheet's marks for "keep as text"."""
    if not text.isascii():  # an accent may be written in two ways
        text = unicodedata.normalize("NFC", text.translate(PLAIN))
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text[:1] == "'" and text[1:2].isdigit() else unguard(text)


def cell_text(value: Any) -> str:
    """A typed value as text that can be read in one way only."""
    if isinstance(value, str):
        return clean(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Real):
        text = str(value).removesuffix(".0")
        if text == "nan":
            return ""
        return f"{text}0" if LIKE_THOUSANDS.fullmatch(text) else text
    if isinstance(value, date):
        return value.isoformat()[:10]
    if isinstance(value, pd.Period):
        return f"{cell_text(value.start_time)} to {cell_text(value.end_time)}"
    return clean(str(value))


class _Texts(dict[str, str]):
    """Each distinct text is cleaned once and held once, however many rows repeat it."""

    def __missing__(self, raw: str) -> str:
        self[raw] = text = clean(raw)
        return text


def grid_of(rows: Iterable[Sequence[Any]], **about: Any) -> Grid:
    texts = _Texts()
    flat: list[str] = []
    counts: list[int] = []
    width = 0
    for row in rows:
        counts.append(len(row))
        width = max(width, len(row))
        check_shape(len(counts), width)
        flat += [texts[cell] if type(cell) is str else cell_text(cell) for cell in row]
    lengths = np.array(counts, dtype=np.int64)
    cells = np.full((len(counts), width), "", dtype=object)
    cells[np.arange(width) < lengths[:, None]] = np.array(flat, dtype=object)
    return Grid(cells, lengths, np.zeros(cells.shape, dtype=bool), **about)


def frame_grid(frame: pd.DataFrame) -> Grid:
    """A DataFrame under its headings. Its index is a column, unless it only numbers the rows."""
    check_shape(len(frame), frame.shape[1])
    if any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame))):
        names = ["" if name is None else name for name in frame.index.names]
        frame = frame.rename_axis(names).reset_index(allow_duplicates=True)
    headings = [list(frame.columns.get_level_values(i)) for i in range(frame.columns.nlevels)]
    columns = (frame.iloc[:, i] for i in range(frame.shape[1]))
    # Through NumPy, a float32 keeps its short spelling.
    body = zip(*(c.to_numpy() if c.dtype == np.float32 else c for c in columns), strict=True)
    return grid_of(row for rows in (headings, body) for row in rows)
