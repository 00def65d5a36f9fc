"""What reading a file has to tell its user."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from fitting.errors import shorten

MOST_LISTED = 8
MOST_KEPT = 200  # of one kind; a file that is wrong throughout must not fill the memory


@dataclass
class Findings:
    """Messages about a whole file, or about one group's rows in it."""

    place: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    groups: dict[str, "Findings"] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self._add(self.notes, text)

    def warn(self, text: str) -> None:
        self._add(self.warnings, text)

    def fault(self, text: str) -> None:
        self._add(self.faults, text)

    def of(self, group: str) -> "Findings":
        """The findings of one group. The group "" is the whole file."""
        if group and group not in self.groups:
            self.groups[group] = Findings(self.place)
        return self.groups[group] if group else self

    def _add(self, messages: list[str], text: str) -> None:
        message = f"{self.place}: {text}" if self.place else text
        if len(messages) < MOST_KEPT and message not in messages:
            messages.append(message)


def listed(items: Iterable[object], most: int = MOST_LISTED) -> str:
    """The first few distinct items, and how many more there are."""
    distinct = list(dict.fromkeys(map(str, items)))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more


def quoted(*texts: str, most: int = MOST_LISTED) -> str:
    return listed((f"`{shorten(text)}`" for text in texts), most)


def rows_named(rows: Collection[int]) -> str:
    """Rows, given from 0, by the numbers that a spreadsheet shows."""
    distinct = sorted(set(rows))
    return ("row " if len(distinct) == 1 else "rows ") + listed(row + 1 for row in distinct)
