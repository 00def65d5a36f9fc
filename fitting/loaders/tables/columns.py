"""A column of a table: its heading, and what its cells look like."""

import re
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fitting.loaders.text import headings
from fitting.loaders.text.headings import Role
from fitting.loaders.text.numbers import NOT_OBSERVED, is_number
from fitting.loaders.text.periods import is_period, lacks_year
from fitting.loaders.text.words import vocabulary, words
from fitting.wording import quoted

SAMPLE_SIZE = 60
PLAIN_SPLITS = (
    headings.SPLITS | headings.SERIALS | vocabulary("group band unit year level health in")
)


@dataclass(frozen=True, eq=False)
class Column:
    index: int  # in the grid; negative for one made from the headings of blocks
    lines: tuple[str, ...]  # of its heading, top down
    cells: np.ndarray  # (rows of the table,)
    copied: np.ndarray  # like `cells`: true where the text was written in another cell
    is_series: bool = False  # its heading is a series' very name, whatever else that could mean

    @cached_property
    def title(self) -> str:
        return " ".join(self.lines)

    @cached_property
    def name(self) -> str:
        """For messages."""
        return quoted(self.title) if self.title else f"column {self.index + 1}"

    @cached_property
    def role(self) -> Role:
        role = headings.role_of(self.lines[-1] if self.lines else "")
        return headings.role_of(self.title) if role is Role.UNKNOWN else role

    @cached_property
    def distinct(self) -> list[str]:
        return [text for text in pd.unique(self.cells) if text]

    @cached_property
    def sample(self) -> list[str]:
        """Cells that say something, from all along the column."""
        filled = self.cells[self.cells != ""]
        spread = filled[:: max(1, len(filled) // SAMPLE_SIZE) | 1]
        said = [text for text in spread if text.casefold() not in NOT_OBSERVED]
        return [text for text in said if not headings.is_total(text)]

    def mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(text)) for text in self.sample) >= max(len(self.sample), 1)

    def where(self, test: Callable[[str], object]) -> np.ndarray:
        """A mask of the cells that pass. Each distinct text is tested once."""
        codes, texts = pd.factorize(self.cells)
        return np.array([bool(text and test(text)) for text in texts], dtype=bool)[codes]

    @cached_property
    def numeric(self) -> bool:
        return self.mostly(is_number)

    @property
    def is_percentage(self) -> bool:
        return bool(headings.PERCENTS.intersection(words(self.title)))

    @cached_property
    def worded_times(self) -> bool:
        """Whether it holds dates or periods that could not be counts."""
        return not self.numeric and self.mostly(lambda text: is_period(text) or lacks_year(text))

    @cached_property
    def splits(self) -> bool:
        """Whether it says which clinic, sex or age a row is about."""
        if self.role is Role.PART:
            heading = re.sub(r"(?<=[a-z])\d+$", "", self.lines[-1])
            return not self.numeric or set(words(heading)) <= PLAIN_SPLITS
        vague = self.role in (Role.UNKNOWN, Role.SERIES, Role.SERIAL)
        vague = vague and not (self.numeric or self.worded_times)
        return vague and self.mostly(lambda text: headings.is_part(words(text)))

    @property
    def when(self) -> str:
        """The period, or the part of a year, that the heading names."""
        return self._heading[0]

    @property
    def time(self) -> str:
        """`when`, or else a plain time that is the whole heading."""
        return self.when or (self.title if is_number(self.title) else "")

    @property
    def label(self) -> str:
        """The heading without `when`."""
        return self._heading[1]

    @cached_property
    def _heading(self) -> tuple[str, str]:
        pieces = [split_period(line) for line in self.lines]
        when, rest = (" ".join(filter(None, (p[i] for p in pieces))) for i in (0, 1))
        return ("", self.title) if not when or self.worded_times or self.is_series else (when, rest)


def row_codes(columns: Iterable[Collection[Hashable]], rows: int) -> np.ndarray:
    """A number from 0 for each row, shared by the rows that are alike in all the columns."""
    codes = np.zeros(rows, dtype=np.int64)
    for cells in columns:
        codes = pd.factorize(codes * rows + pd.factorize(np.fromiter(cells, object, rows))[0])[0]
    return codes


def split_period(line: str) -> tuple[str, str]:
    """The period at either end of a line such as "Food 2010", and the rest of the line."""
    if is_period(line) or lacks_year(line):
        return line, ""
    if found := re.fullmatch(r"[xXyY]((19|20)\d\d)", line):  # as R and Stata name a column
        return found[1], ""
    cuts = [cut.span() for cut in re.finditer(r"[ _:,]+(- )?", line[:200])]
    options = [(line[:a], line[b:]) for a, b in cuts] + [(line[b:], line[:a]) for a, b in cuts]
    periods = [option for option in options if is_period(option[0])]
    return max(periods, key=lambda option: len(option[0]), default=("", line))
