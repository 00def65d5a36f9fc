"""What reading a file has to tell its user."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from fitting.loaders.group_names import GroupName
from fitting.messages import Message

MOST_NOTES = 8  # of one kind
MOST_FAULTS = 5  # of one kind
GRAVE, PLAIN, MILD = range(3)  # the numbers may be far off; need a look; are likely right

Kinds = dict[tuple[str, ...], dict[Message, None]]  # the distinct messages of each kind, in order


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

    def note(self, message: Message) -> None:
        _add(self._notes, message)

    def warn(self, message: Message, rank: int = PLAIN) -> None:
        _add(self._warnings[rank], message)

    def fault(self, message: Message, needs_choice: bool = False) -> None:
        """One example is enough of each kind that `needs_choice`."""
        if not (needs_choice and message.kind in self._faults):
            _add(self._faults, message)
        self.needs_choice |= needs_choice

    @property
    def notes(self) -> list[Message]:
        return self._lines(self._notes, MOST_NOTES)

    def warnings(self, rank: int) -> list[Message]:
        return self._lines(self._warnings[rank], 1)

    @property
    def faults(self) -> list[Message]:
        return self._lines(self._faults, MOST_FAULTS)

    def of(self, group: GroupName) -> "Findings":
        """The findings of one group. The group "" is the whole file."""
        if group and group not in self.groups:
            self.groups[group] = Findings(self.place)
        return self.groups[group] if group else self

    def take_over(self, group: GroupName) -> None:
        """Make the faults of what is no group after all those of the whole file."""
        for messages in self.groups.pop(group, Findings())._faults.values():
            for message in messages:
                self.fault(message)

    def _lines(self, kinds: Kinds, most: int) -> list[Message]:
        return [line.at(self.place) for line in _first_of_each(kinds, most)]


def one_of_each_kind(messages: Iterable[str]) -> list[str]:
    kinds: Kinds = {}
    for text in messages:
        _add(kinds, Message.of(text))
    return [*_first_of_each(kinds, 1)]


def _first_of_each(kinds: Kinds, most: int) -> list[Message]:
    lines = []
    for messages in kinds.values():
        lines += list(messages)[:most]
        if len(messages) > most:
            lines[-1] = lines[-1].within("more_of_kind", count=len(messages) - most)
    return lines


def _add(kinds: Kinds, message: Message) -> None:
    kinds.setdefault(message.kind, {})[message] = None
