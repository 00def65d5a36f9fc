"""A grouped study's data, checked group by group."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from fitting.design.borrowing import borrowed_seasons
from fitting.design.definition import Design, SeasonPrior, Site
from fitting.design.join import Data, data_sources, join
from fitting.design.levels import levels_of
from fitting.design.measurements import Measurements, read_apart
from fitting.design.rehearsal import rehearse
from fitting.design.troubles.sites import warning_of
from fitting.errors import InputError, shorten
from fitting.loaders import GroupName, one_of_each_kind, table_csv
from fitting.loaders.tidy import TIDY, columns_for
from fitting.messages import Message
from fitting.study.definition import Study
from fitting.study.narrowing import check_groups
from fitting.wording import alarms, listing

NAMED = 5  # groups, in one sentence


@dataclass(frozen=True)
class Groups:
    """Every group is in one of `observations` and `faults`, and at least one in the first."""

    study: Study
    observations: dict[str, Measurements]
    faults: dict[str, InputError]
    levels: dict[str, float]  # of all together, if a pooled prior is scaled to them
    seasons: dict[str, dict[str, SeasonPrior]]  # that each group with little history borrows

    @property
    def names(self) -> list[str]:
        return sorted([*self.observations, *self.faults], key=natural)

    @property
    def simulated(self) -> bool:
        return any(each.simulated for each in self.observations.values())

    @property
    def columns(self) -> list[str]:
        return columns_for(self.study.data.group_columns)

    def labels(self, name: str) -> tuple[str, ...]:
        """A group's value in each of the columns."""
        return name.labels if isinstance(name, GroupName) else (name,)

    def design(self, name: str) -> Design:
        """Of one group. It is made when asked for, since there may be thousands."""
        labels = dict(zip(self.study.data.group_columns, self.labels(name), strict=True))
        closed = self.study.is_closed(name)
        site = Site(str(name), self.levels, labels, self.seasons.get(name, {}), closed)
        return join(self.study, self.observations[name], site)

    def remarks(self, kind: str) -> list[str]:
        """The loaders' `warnings` or `notes`, each once, with the groups that it is about."""
        about = defaultdict(list)
        for name, observations in self.observations.items():
            for text in dict.fromkeys(getattr(observations, kind)):
                about[text].append(name)
        return [
            text if len(names) == len(self.observations) else Message.of(text).at(some(names))
            for text, names in about.items()
        ]

    @cached_property
    def trouble_warnings(self) -> list[str]:
        """One warning, if any, of what looks wrong in all groups, with the lines that mend it."""
        return warning_of(self.study, {name: self.design(name) for name in self.observations})

    @property
    def warnings(self) -> list[str]:
        return [*one_of_each_kind(self.remarks("warnings")), *self.trouble_warnings]

    def alarms(self) -> list[str]:
        """What a user must see even when they did not ask."""
        return alarms(self.simulated, self.warnings)

    def csv(self, exact: bool = False) -> str:
        """The tidy observations of all groups, sorted by series and start."""
        table = pd.concat(
            observations.tidy(exact, inputs=exact).assign(
                **dict(zip(self.columns, self.labels(name), strict=True))
            )
            for name, observations in self.observations.items()
        )
        table = table[[*(column for column in TIDY if column in table), *self.columns]]
        return table_csv(
            table.sort_values(
                ["series", "start"], key=lambda c: c.astype(float) if c.name == "start" else c
            )
        )

    @property
    def fault(self) -> InputError | None:
        return _as_one(self.faults) if self.faults else None

    def raise_faults(self) -> None:
        if fault := self.fault:
            raise fault


def read_groups(study: Study, data: Data = None) -> Groups:
    """Raises `InputError` for a fault of a whole file, or if no group at all can be fitted."""
    sources, settings = data_sources(study, data)
    found = read_apart(study, sources, settings)
    designs, faults = {}, {}
    for name in sorted(found, key=natural):
        try:
            if isinstance(each := found[name], InputError):
                raise each
            designs[name] = join(study, each, Site(name, closed=study.is_closed(name)))
        except InputError as error:
            faults[name] = error.with_traceback(None)
    if not found:
        raise InputError(f"{study.origin}: data.group: the data name no group in that column")
    check_groups(study, found)
    if not designs:
        raise _as_one(faults)
    common = any(each.scaled and each.pooled for each in study.estimates)
    observations = {name: design.observations for name, design in designs.items()}
    levels = levels_of(*designs.values()) if common else {}
    groups = Groups(study, observations, faults, levels, borrowed_seasons(designs))
    rehearse(groups.design(next(iter(observations))))
    return groups


def natural(name: str) -> tuple[str, str]:
    """A sort key that puts `5-9` before `10-17`."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name.casefold()), name


def some(names: list[str]) -> str:
    """The first few of these groups, and how many more there are."""
    more = [f"{len(names) - NAMED:,} more"] if len(names) > NAMED else []
    return listing([*(f"'{shorten(name)}'" for name in names[:NAMED]), *more])


def _as_one(faults: dict[str, InputError]) -> InputError:
    about = defaultdict(list)
    for name, error in faults.items():
        for fault in error.faults:
            about[fault].append(name)
    return InputError(*(fault.at(f"group {some(names)}") for fault, names in about.items()))
