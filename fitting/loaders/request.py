"""What a study asks of a data file."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from fitting.units import TimeUnit


@dataclass(frozen=True)
class Wanted:
    """One series to look for."""

    name: str
    aliases: tuple[str, ...] = ()
    over: Literal["point", "mean", "total"] = "point"
    values: Literal["real", "positive", "count"] = "real"
    needs: Literal["se", "n"] | None = None  # a column that each observation must have
    optional: bool = False  # a file may lack it, if it holds another series

    @property
    def is_count(self) -> bool:
        return self.values == "count" or self.needs == "n"

    @property
    def is_additive(self) -> bool:
        """Whether its values for two clinics may add up to that for both."""
        return self.is_count or self.over == "total"


class DataSettings(BaseModel):
    """A study's `[data]` table."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    file: str | None = None
    simulated: bool = False
    time_unit: TimeUnit | None = None  # a loaded study has filled in the model's
    group: str | None = None

    # The rest settle what a file leaves open. A refusal names the one that it needs.
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    date_span: Literal["day", "week", "month", "quarter", "year"] | None = None
    year_starts: int | None = Field(default=None, ge=1, le=12)  # the month, for 2016/17
    allow_gaps: bool = False  # years may lie decades apart
    layout: Literal["table", "register"] | None = None
    time_column: str | None = None
    series_column: str | None = None
    value_column: str | None = None
    columns: dict[str, str] = {}  # series -> its exact heading or label
    sum_over: list[str] = []  # columns that split a count, beyond clinic, sex and age
