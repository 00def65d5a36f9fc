"""Who is in a grouped fit, and what is to be said of that beside the fit before it."""

from datetime import UTC, datetime
from difflib import get_close_matches

import numpy as np
import pandas as pd

from fitting.design.groups import Groups, some
from fitting.errors import shorten
from fitting.forecast.sharing import sharing_among
from fitting.loaders.load import RefusedRows
from fitting.messages import Message
from fitting.results.group_changes import absent_from
from fitting.results.grouped import GroupedRun
from fitting.store.files import read_summary
from fitting.store.history import SUMMARY
from fitting.summary.groups import Roster
from fitting.summary.records import Period
from fitting.summary.run import Frame
from fitting.text.times import dates

MAX_REASON = 1000  # letters
MAX_SUGGESTED = 20  # respellings
ALIKE = 0.7  # of the letters of two names, for one to be the other respelt


def roster_of(groups: Groups, earlier: GroupedRun | None) -> tuple[Roster, list[Message]]:
    """The roster, and those of its warnings that come from comparing it with the `earlier` fit."""
    unread = _unread(groups, earlier)
    found = _comings_and_goings(groups.names, earlier) if earlier else []
    unit = next(iter(groups.observations.values())).unit
    frame = Frame.of(time_unit=unit, start=0, data_end=0, step=1, series={})
    found += [
        Message("group_has_gap", group=name, when=dates(frame, period.start, period.end))
        for name, period in unread.items()
        if name in groups.observations
    ]
    roster = Roster.of(
        title=groups.study.title,
        simulated=groups.simulated,
        made=datetime.now(UTC).isoformat(timespec="seconds"),
        columns=groups.study.data.group_columns,
        subtotals=isinstance(groups.study.data.group, list),
        labels={str(name): groups.labels(name) for name in groups.names},
        failures={name: shorten(error, MAX_REASON) for name, error in groups.faults.items()},
        unread=unread,
        sharing=sharing_among(map(groups.design, groups.observations)),
        warnings=[*found, *groups.remarks("warnings")],
        troubles=groups.trouble_warnings,
    )
    return roster, found


def _comings_and_goings(names: list[str], earlier: GroupedRun) -> list[Message]:
    before = earlier.members.roster.labels
    added, missing = absent_from(names, before), absent_from(before, names)
    if not missing:
        return []
    if not added:
        return [Message("groups_missing", missing=some(missing))]
    found = [Message("groups_swapped", added=some(added), missing=some(missing))]
    by_case = {name.casefold(): name for name in missing}
    for name in added[:MAX_SUGGESTED]:
        plain = name.casefold()
        close = get_close_matches(plain, by_case, 1, ALIKE)
        for old in close or [other for other in by_case if other in plain or plain in other][:1]:
            found.append(Message("group_respelt", new=name, old=by_case[old]))
    return found


def _unread(groups: Groups, earlier: GroupedRun | None) -> dict[str, Period]:
    """For each group whose rows were refused, now or before, the time that it still lacks.

    That runs from the end of its last good data, or else from its first row, to the end of the
    others'. It is made good from its beginning on, as it is when the mended file is given.
    """
    tables = {name.casefold(): each.table for name, each in groups.observations.items()}
    first = min(table["start"].min() for table in tables.values())
    last = max(table["end"].max() for table in tables.values())
    owed: dict[str, Period] = {}
    good_until = {}
    if earlier:
        before = earlier.members
        for name in before.roster.failures if not before.roster.columns else ():
            ends = earlier.outlook.query("at == 'now'")["end"]  # release 1.1 kept no such time
            owed |= {name.casefold(): Period.of(start=first, end=ends.max())} if len(ends) else {}
        owed |= {name.casefold(): period for name, period in before.roster.unread.items()}
        for name, path in before.folders.items():
            if not absent_from([name], groups.faults) and (path / SUMMARY).exists():
                good_until[name.casefold()] = read_summary(path).study.data_end
    unread: dict[str, Period] = {}
    for name in groups.names:
        key, period = name.casefold(), owed.get(name.casefold())
        if name in groups.faults:
            fault = groups.faults[name]
            own = fault.first if isinstance(fault, RefusedRows) else None
            start = period.start if period else good_until.get(key, first if own is None else own)
            unread |= {name: Period.of(start=start, end=last)} if start < last else {}
        elif period and (end := _resumes(tables[key], period)) is not None:
            unread[name] = Period.of(start=period.start, end=end)
    return unread


def _resumes(table: pd.DataFrame, period: Period) -> float | None:
    """When the observations take up again within a period; None if they lack none of its start."""
    later = table[table["end"] > period.start + 1e-6]
    if later.empty:
        return period.end
    # The next instant may come a usual gap later, and the next period must follow at once.
    gaps, length = np.diff(np.unique(table["start"])), (table["end"] - table["start"]).median()
    allowed = 0.5 * length or 1.5 * (np.median(gaps) if len(gaps) else 0)
    resumes = later["start"].min()
    return min(resumes, period.end) if resumes - period.start > allowed else None
