"""`series` and `groups`, which narrow an entry of `[data] leave_out` or `[data] steps`."""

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
            if name not in series and name.partition("[")[0] not in series:
                hint = suggest(name, series)
                raise InputError(Message("unknown_series_left_out", name=name, suggestion=hint))
        return {"series": tuple(self.series), "groups": tuple(map(str, self.groups))}


def check_groups(study: Study, groups: Collection[str]) -> None:
    """Raises `InputError` if an entry is narrowed to a group that is not among these."""
    faults = Faults(study.origin)
    for key, entries in study.narrowed.items():
        for index, entry in enumerate(entries, start=1):
            for name in (name for name in entry.groups if name not in groups):
                hint = suggest(name, groups)
                unknown = Message("unknown_group_left_out", name=name, suggestion=hint)
                faults.add(f"data.{key} {index}", unknown)
    faults.raise_any()
