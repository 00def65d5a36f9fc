"""What a study asks of a data file."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict

from fitting.units import TimeUnit


@dataclass(frozen=True)
class Wanted:
    """One series to look for."""

    name: str
    aliases: tuple[str, ...] = ()
    over: Literal["point", "mean", "total"] = "point"
    values: Literal["real", "positive", "count"] = "real"
    needs: Literal["se", "n"] | None = None  # a column that each observation must have


class DataSettings(BaseModel):
    """A study's `[data]` table."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    file: str | None = None
    simulated: bool = False
    time_unit: TimeUnit | None = None  # a loaded study has filled in the model's
    group: str | None = None
