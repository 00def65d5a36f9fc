"""The name of a group, which keeps the labels that it was made from."""

from collections.abc import Iterable


class GroupName(str):
    """Its labels, one for each column of `[data] group`, joined by " / "."""

    labels: tuple[str, ...]

    def __new__(cls, labels: Iterable[str]) -> "GroupName":
        labels = tuple(labels)
        name = super().__new__(cls, " / ".join(map(_told_apart, labels) if labels[1:] else labels))
        name.labels = labels
        return name

    def __reduce__(self) -> tuple[type, tuple[tuple[str, ...]]]:
        return GroupName, (self.labels,)


NO_GROUP = GroupName([""])  # of totals and notes, and of every row if the study has no groups


def _told_apart(label: str) -> str:
    """In quotes, as in CSV, if it could be taken for two labels."""
    is_unclear = "/" in label.split(" ") or label.startswith('"')
    return '"' + label.replace('"', '""') + '"' if is_unclear else label
