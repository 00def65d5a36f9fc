"""A grouped study's data, checked group by group."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import pandas as pd

from fitting.design.join import Data, Inputs, data_sources, join
from fitting.design.levels import LEVEL, levels_of
from fitting.design.measurements import Measurements, read_apart
from fitting.design.timeline import on_calendar
from fitting.errors import InputError, shorten
from fitting.loaders import one_of_each_kind, table_csv
from fitting.model.algebra import evaluate
from fitting.study.definition import Study
from fitting.study.file import build_study
from fitting.wording import alarms, listing

NAMED = 5  # groups, in one sentence
TIDY = ("series", "start", "end", "value", "se", "n", "simulated_data")


@dataclass(frozen=True)
class Groups:
    """Every group is in one of `observations` and `faults`, and at least one in the first."""

    study: Study  # with its times in the data's unit
    observations: dict[str, Measurements]
    faults: dict[str, InputError]

    @property
    def names(self) -> list[str]:
        return sorted([*self.observations, *self.faults], key=natural)

    @property
    def simulated(self) -> bool:
        return any(each.simulated for each in self.observations.values())

    @property
    def column(self) -> str:
        return column_for(self.study.data.group)

    def inputs(self, name: str) -> Inputs:
        """The study of one group, under a title that names it."""
        title = f"{self.study.title}: {shorten(name, 200)}"
        study = replace(self.study, title=title, document=self.study.document | {"title": title})
        return join(study, self.observations[name])

    def remarks(self, kind: str) -> list[str]:
        """The loaders' `warnings` or `notes`, each once, with the groups that it is about."""
        about = defaultdict(list)
        for name, observations in self.observations.items():
            for text in dict.fromkeys(getattr(observations, kind)):
                about[text].append(name)
        return [
            text if len(names) == len(self.observations) else f"{some(names)}: {text}"
            for text, names in about.items()
        ]

    def alarms(self) -> list[str]:
        """What a user must see even when they did not ask."""
        return alarms(self.simulated, one_of_each_kind(self.remarks("warnings")))

    def csv(self, exact: bool = False) -> str:
        """The tidy observations of all groups, sorted by series and start."""
        table = pd.concat(
            observations.tidy(exact, inputs=exact).assign(**{self.column: name})
            for name, observations in self.observations.items()
        )
        table = table[[*(column for column in TIDY if column in table), self.column]]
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
    observations, faults = {}, {}
    for name in sorted(found, key=natural):
        if isinstance(each := found[name], InputError):
            faults[name] = each
            continue
        try:
            inputs = join(study, each)
        except InputError as error:
            faults[name] = error.with_traceback(None)
        else:
            study, observations[name] = on_calendar(study, each), inputs.observations
    if not found:
        raise InputError(f"{study.origin}: data.group: the data name no group in that column")
    if not observations:
        raise _as_one(faults)
    groups = Groups(_with_common_levels(study, observations), observations, faults)
    groups.inputs(next(iter(observations))).rehearse()
    return groups


def _with_common_levels(study: Study, observations: dict[str, Measurements]) -> Study:
    """A pooled parameter has one prior for all groups, so it takes the levels of all together."""
    pooled = [
        each for each in study.estimates if each.scaled and each.pool in ("shared", "partial")
    ]
    if not pooled:
        return study
    table = pd.concat(join(study, each).table for each in observations.values())
    levels = {name + LEVEL: level for name, level in levels_of(study, table).items()}
    entries = dict(study.document["estimate"])
    for each in pooled:
        entries[each.name] = entries[each.name] | {
            k: float(evaluate(x, levels)) for k, x in each.scaled.items()
        }
    built = build_study(study.document | {"estimate": entries}, study.origin, study.model)
    return replace(built, written_unit=study.written_unit)


def column_for(heading: str | None) -> str:
    """The heading of the groups in a tidy table: the study's own, so that it reads back."""
    return heading if heading and heading.casefold() not in TIDY else "group"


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
    return InputError(*(f"group {some(names)}: {fault}" for fault, names in about.items()))
