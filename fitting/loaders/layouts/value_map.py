"""What a layout of counts or measurements comes down to: where each series' values are."""

from dataclasses import dataclass, field

from fitting.loaders.tables.columns import Column
from fitting.loaders.text.series import Meaning


@dataclass(frozen=True)
class Slot:
    """A column of values."""

    column: Column
    series: str = ""  # "" if each row names its own
    part: str = ""
    when: str = ""  # what its heading adds to the row's time
    se: Column | None = None
    n: Column | None = None


@dataclass(frozen=True)
class ValueMap:
    slots: list[Slot]
    labels: Column | None = None  # the column that names each row's series
    meanings: dict[str, Meaning] = field(default_factory=dict)  # of its cells
