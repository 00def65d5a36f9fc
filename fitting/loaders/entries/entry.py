"""Values as a file gives them, before any are summed."""

import math
from typing import Literal, NamedTuple

from fitting.errors import InputError
from fitting.loaders.group_names import GroupName
from fitting.loaders.request import Wanted
from fitting.loaders.text.numbers import Number
from fitting.loaders.text.periods import Span
from fitting.messages import Message

LARGEST_COUNT = 2.0**53  # beyond it, floats skip whole numbers

Part = tuple[str, ...]  # a label for each of clinic, sex and age; or `TOTAL`, or ""
# Of a label. "part": a clinic, sex or age. "block": one that stands above its rows, unheaded.
# "stated": the study says to sum over it.
# "variant": `where` keeps several, such as estimates and then a projection, but not to add them.
# "other": words of unknown meaning. "code": a number or a remark that recurs.
Kind = Literal["part", "block", "stated", "variant", "other", "code"]


class Label(NamedTuple):
    """A cell that may tell a row from others of the same series and period."""

    heading: str
    text: str
    kind: Kind
    private: bool = False  # the table may be of patients, so no message may repeat the text


class RawValue(NamedTuple):
    """An entry: the value of one series, period and part."""

    series: str
    span: Span
    value: float  # NaN if not observed
    row: int = 0
    when: str = ""  # the period as the file writes it
    censored: bool = False
    se: float = math.nan
    n: float = math.nan
    percent: bool = False
    part: Part = ()
    labels: tuple[Label, ...] = ()  # of its row: those of `part` first, then any others
    repeatable: bool = False  # another value at the same instant is a replicate
    least: float = 0.0  # the lower bound, if it is censored
    title: str = ""  # what the file calls the value

    def label(self, axis: int) -> Label:
        """What gave one of the labels of `part`. The last two are from the series' own name."""
        is_cell = axis < len(self.part) - 2
        return self.labels[axis] if is_cell else Label("", self.part[axis], "part")

    @property
    def is_observed(self) -> bool:
        return not math.isnan(self.value)

    @property
    def is_exact(self) -> bool:
        return self.is_observed and not self.censored

    @property
    def most(self) -> float:
        """The largest count that it allows: 4 for `<5`, and never more than its `n`."""
        largest = self.value - self.censored
        return self.n if self.censored and self.n < largest else largest


Groups = dict[GroupName, list[RawValue]]  # the entries of each; "" if the study has no groups


def checked_value(number: Number, series: Wanted) -> float:
    """The value, or the bound of a censored one. Raises InputError with the cause."""
    value, name = number.value, series.name
    if math.isnan(value):
        return value
    if series.is_count:
        if number.percent:
            raise InputError(Message("count_in_percent", series=name))
        if value < 0 or (number.below == "<" and value == 0):
            raise InputError(Message("count_negative", series=name))
        if not value.is_integer() or value > LARGEST_COUNT:
            grouped = value < 1000 and round(value, 3) == value != round(value, 2)
            fault = Message("count_grouped" if grouped else "count_not_whole", series=name)
            raise InputError(fault)
        return value + (number.below == "≤")
    if series.values == "people" and value < 0:
        raise InputError(Message("people_negative"))
    if series.values == "positive" and value <= 0:
        raise InputError(Message("not_positive", series=name))
    return value


def check_extras(entry: RawValue, series: Wanted) -> None:
    """Raises InputError if the standard error or the denominator will not do."""
    if series.needs == "se" and not entry.se > 0:
        raise InputError(Message("se_missing", series=series.name))
    if entry.se < 0:
        raise InputError(Message("se_negative"))
    if series.needs == "n":
        if not (entry.n >= 0 and entry.n.is_integer()):
            raise InputError(Message("n_missing"))
        if entry.value > entry.n and not entry.censored:
            raise InputError(Message("above_n", n=entry.n))
