"""The result of a grouped study."""

from dataclasses import dataclass, field
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from fitting.execution.status import CONVERGED, FAILED, NOT_CONVERGED
from fitting.summary.estimates import Pooling
from fitting.summary.groups import Roster
from fitting.summary.run import Frame, Summary
from fitting.text.groups import TotalLine
from fitting.text.notebook import notebook_html

TABLES = ("estimates", "outlook", "totals", "forecast", "rates", "subtotals", "population", "alone")
PERIOD = ["series", "kind", "start", "end"]


@dataclass(frozen=True)
class Members:
    """The groups' own runs. They stay on disk, since there may be thousands."""

    roster: Roster
    folders: dict[str, Path]  # that hold the very run of each group that has one
    inputs: dict[str, str]  # the study, the model and all the observations, as text
    scratch: object = None  # keeps a temporary folder in being, if they lie in one


NO_MEMBERS = Members(Roster.of(title="", simulated=False, labels={}), {}, {})


@dataclass(frozen=True)
class Member:
    """As much of one group's run as the whole needs."""

    summary: Summary
    observations: pd.DataFrame
    bands: pd.DataFrame  # the baseline's rows of projection.csv
    draws: pd.DataFrame  # a row for each `PERIOD`, a column a draw; one after least squares
    forecast: pd.DataFrame | None = None  # a row for each of `AHEAD`, a column a draw


@dataclass(frozen=True, eq=False, repr=False)
class GroupedRun:
    """The result of a grouped study. Each table holds the file of the same name in its folder."""

    title: str
    simulated: bool
    groups: pd.DataFrame  # group, status, folder, verdict, reason
    estimates: pd.DataFrame  # a row for each group and parameter
    outlook: pd.DataFrame  # for each group and series: now, and at the horizon
    totals: pd.DataFrame  # of the series of counts; empty if there is none
    headlines: list[str]
    folder: Path | None
    forecast: pd.DataFrame | None = None  # of the totals, under each scenario too
    population: pd.DataFrame | None = None  # of pooled groups: shared values, centres and spreads
    alone: pd.DataFrame | None = None  # of pooled groups: as `estimates`, each without the others
    subtotals: pd.DataFrame | None = None  # the forecast for each value of each of the columns
    changes: dict[str, Any] | None = None  # after a refit
    rates: pd.DataFrame | None = None  # `forecast` over the groups' population, if they have one
    members: Members = field(kw_only=True, default=NO_MEMBERS)  # for allerfit's own use

    @property
    def status(self) -> str:
        """The worst among the groups: `converged`, `not converged` or `failed`."""
        found = set(self.groups["status"])
        return next((status for status in (FAILED, NOT_CONVERGED) if status in found), CONVERGED)

    def save(self, folder: str | PathLike[str]) -> "GroupedRun":
        """Write the overview and each group's run, and return the result with its `folder`.

        Args:
            folder: A new or empty one, or one with a grouped run, which moves into the history.
        """
        return import_module("fitting.workflows.groups.publish").append(self.members, Path(folder))

    def __repr__(self) -> str:
        simulated = ", simulated data" if self.simulated else ""
        return f"<GroupedRun {self.title!r}: {len(self.groups)} groups, {self.status}{simulated}>"

    def _repr_html_(self) -> str:
        return notebook_html(self.title, self.headlines, self.groups)


@dataclass(frozen=True)
class Overview:
    """The result, and what else its page shows."""

    run: GroupedRun
    frame: Frame | None  # of all the groups together; None if every one failed
    assumptions: list[str]
    curves: dict[str, pd.DataFrame]  # each group's bands, if there are few groups
    observations: dict[str, pd.DataFrame]  # of those groups
    shown: pd.DataFrame  # as `outlook`, but from the forecast if every group has one
    forecast: bool  # whether `curves` and `shown` are of the forecast
    findings: dict[str, list[tuple[str, str]]]  # of each group's verdict, with their advice
    total_lines: list[TotalLine]
    total_doubts: list[str]
    pooling: Pooling | None
    assessed: list[str]  # what the slow checks found, if they were made
    changed: list[str] = field(default_factory=list)  # since the last fit
