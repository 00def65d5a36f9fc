"""`series` and `groups`, which narrow an entry of `leave_out` or `steps`; and `closed`."""

from collections.abc import Collection, Mapping
from typing import Any

from pydantic import Field

from fitting.errors import InputError, suggest
from fitting.files.toml_files import Faults, Table
from fitting.messages import Message
from fitting.study.definition import Study


class NarrowedTable(Table):
    why: str = ""
    series: list[str] = Field(default=[], min_length=1)
    groups: list[str | int] = Field(default=[], min_length=1)

    def narrowing(self, data: Mapping[str, Any], series: Collection[str]) -> dict[str, Any]:
        """The fields of a `Narrowed`. Raises `InputError` if the study has no such thing."""
        if self.groups and not data.get("group"):
            raise InputError(Message("left_out_without_groups"))
        for name in self.series:
            if name not in series and not data.get("condition"):  # else the design knows its keys
                hint = suggest(name, series)
                raise InputError(Message("unknown_series_left_out", name=name, suggestion=hint))
        return {"series": tuple(self.series), "groups": tuple(map(str, self.groups))}


class ClosedTable(Table):
    closed: list[str | int] = []


def read_closed(data: Mapping[str, Any], faults: Faults) -> tuple[str, ...]:
    table = (
        faults.validate(ClosedTable, {"closed": data.get("closed", [])}, "data") or ClosedTable()
    )
    if table.closed and not data.get("group"):
        faults.add("data.closed", Message("closed_without_groups"))
    return tuple(map(str, table.closed))


def check_groups(study: Study, groups: Collection[str]) -> None:
    """Raises `InputError` if an entry is narrowed to a group that is not among these."""
    faults = Faults(study.origin)
    for key, entries in study.narrowed.items():
        for index, entry in enumerate(entries, start=1):
            for name in (name for name in entry.groups if name not in groups):
                hint = suggest(name, groups)
                unknown = Message("unknown_group_left_out", name=name, suggestion=hint)
                faults.add(f"data.{key} {index}", unknown)
    known = {name.casefold() for name in groups}
    for name in (name for name in study.closed if name.casefold() not in known):
        hint = suggest(name, groups)
        faults.add("data.closed", Message("unknown_group_left_out", name=name, suggestion=hint))
    faults.raise_any()
