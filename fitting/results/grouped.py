"""The result of a grouped study."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fitting.design.groups import Groups
from fitting.execution.status import CONVERGED, FAILED, NOT_CONVERGED
from fitting.summary.estimates import Pooling
from fitting.summary.run import Frame
from fitting.text.notebook import notebook_html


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

    @property
    def status(self) -> str:
        """The worst among the groups: `converged`, `not converged` or `failed`."""
        found = set(self.groups["status"])
        return next((status for status in (FAILED, NOT_CONVERGED) if status in found), CONVERGED)

    def __repr__(self) -> str:
        simulated = ", simulated data" if self.simulated else ""
        return f"<GroupedRun {self.title!r}: {len(self.groups)} groups, {self.status}{simulated}>"

    def _repr_html_(self) -> str:
        return notebook_html(self.title, self.headlines, self.groups)


@dataclass(frozen=True)
class Overview:
    """The result, and what else its page shows."""

    run: GroupedRun
    curves: dict[str, pd.DataFrame]  # each group's bands, if there are few groups
    shown: pd.DataFrame  # as `outlook`, but from the forecast if every group has one
    forecast: bool  # whether `curves` and `shown` are of the forecast
    findings: dict[str, list[tuple[str, str]]]  # of each group's verdict, with their advice
    total_lines: list[str]
    total_doubts: list[str]
    pooling: Pooling | None


def frame_of(groups: Groups) -> Frame:
    design = groups.design(next(iter(groups.observations)))
    tables, written = (
        [each.table for each in groups.observations.values()],
        groups.study.document["observe"],
    )
    return Frame.of(
        time_unit=design.calendar.unit,
        step=design.calendar.step,
        start=min(table["start"].min() for table in tables),
        data_end=max(table["end"].max() for table in tables),
        series={
            s.name: written[s.name] | {"over": s.over, "unit": s.unit} for s in groups.study.series
        },
    )
