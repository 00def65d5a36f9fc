"""What reading a file has to tell its user."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from fitting.errors import shorten
from fitting.loaders.group_names import GroupName

MOST_LISTED = 8
MOST_FAULTS = 5  # of one kind
GRAVE, PLAIN, MILD = range(3)  # the numbers may be far off; need a look; are likely right
# Messages are of one kind if they differ only in their names and numbers.
PARTICULARS = re.compile(r"`[^`]*`|\S*\d\S*(?: more)?|\b(?:rows?|and)\b|\W")
# Or in the groups that they are about, and in how many more there are.
AFFIXES = re.compile(r"^'.*?(?:'|more): | \(and \S+ more of this kind\)$")

Kinds = dict[str, dict[str, None]]  # the distinct messages of each kind, in order


@dataclass
class Findings:
    """Messages about a whole file, or about one group's rows in it."""

    place: str = ""
    groups: dict[GroupName, "Findings"] = field(default_factory=dict)
    needs_choice: bool = False  # a fault would go if the study said which rows it means
    used: set[str] = field(default_factory=set)  # the settings that had an effect
    _notes: Kinds = field(default_factory=dict)
    _warnings: tuple[Kinds, ...] = field(default_factory=lambda: ({}, {}, {}))
    _faults: Kinds = field(default_factory=dict)

    def note(self, text: str) -> None:
        _add(self._notes, text)

    def warn(self, text: str, rank: int = PLAIN) -> None:
        _add(self._warnings[rank], text)

    def fault(self, text: str, needs_choice: bool = False) -> None:
        """One example is enough of each kind that `needs_choice`."""
        if not (needs_choice and _kind_of(text) in self._faults):
            _add(self._faults, text)
        self.needs_choice |= needs_choice

    @property
    def notes(self) -> list[str]:
        return self._lines(self._notes, MOST_LISTED)

    def warnings(self, rank: int) -> list[str]:
        return self._lines(self._warnings[rank], 1)

    @property
    def faults(self) -> list[str]:
        return self._lines(self._faults, MOST_FAULTS)

    def of(self, group: GroupName) -> "Findings":
        """The findings of one group. The group "" is the whole file."""
        if group and group not in self.groups:
            self.groups[group] = Findings(self.place)
        return self.groups[group] if group else self

    def take_over(self, group: GroupName) -> None:
        """Make the faults of what is no group after all those of the whole file."""
        for texts in self.groups.pop(group, Findings())._faults.values():
            for text in texts:
                self.fault(text)

    def _lines(self, kinds: Kinds, most: int) -> list[str]:
        return [f"{self.place}: {line}" for line in _first_of_each(kinds, most)]


def one_of_each_kind(messages: Iterable[str]) -> list[str]:
    kinds: Kinds = {}
    for text in messages:
        _add(kinds, text)
    return _first_of_each(kinds, 1)


def _first_of_each(kinds: Kinds, most: int) -> list[str]:
    lines = []
    for texts in kinds.values():
        lines += list(texts)[:most]
        if len(texts) > most:
            lines[-1] += f" (and {len(texts) - most:,} more of this kind)"
    return lines


def _kind_of(text: str) -> str:
    return PARTICULARS.sub("", AFFIXES.sub("", text))


def _add(kinds: Kinds, text: str) -> None:
    kinds.setdefault(_kind_of(text), {})[text] = None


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
