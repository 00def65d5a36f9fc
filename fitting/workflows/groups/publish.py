"""Put the groups' runs and their overview into a folder. Until that ends, it shows the last fit."""

import json
import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from fitting.errors import InputError
from fitting.execution.progress import silent
from fitting.execution.status import FAILED, PENDING
from fitting.files.plain_files import write_text
from fitting.report.overview.page import overview_pages, unfinished_page
from fitting.report.run_page import write_report
from fitting.results.aggregate import aggregate
from fitting.results.group_changes import absent_from, changes_of_groups
from fitting.results.grouped import GroupedRun, Members
from fitting.store.files import load_single, read_summary, write_table
from fitting.store.history import HISTORY, entries, holds_run, new_entry, newest, next_number
from fitting.store.members import read_member
from fitting.store.names import GROUPS, folder_of
from fitting.store.overview import (
    CHANGES,
    GROUPED,
    INDEX,
    check_top,
    held,
    load_grouped,
    write_inputs,
    write_overview,
)
from fitting.text.groups import changed

REPORT = "report.html"


def mark_unfinished(members: Members, folder: Path) -> None:
    """Say so at the top of a folder in which no fit has finished yet."""
    if not holds_run(folder, GROUPED):
        roster = members.roster
        table = pd.DataFrame({"group": list(roster.labels), "status": PENDING, "folder": ""})
        write_table(folder / INDEX, table, roster.simulated)
        write_text(folder / REPORT, unfinished_page(roster))
        write_inputs(members.inputs, folder)


def append(members: Members, folder: Path) -> GroupedRun:
    """Save them as the folder's newest fit, replacing nothing."""
    with held(folder, silent):
        mark_unfinished(members, folder)
        return publish(members, folder)


def publish(
    members: Members, folder: Path, earlier: GroupedRun | None = None, amends: bool = False
) -> GroupedRun:
    """The folder must be `held`. The new overview says what has changed since an `earlier` one.

    It takes that one's place if it `amends` it, or if it sums up the very same runs.
    """
    overview = aggregate(members, read_member)
    table = overview.run.groups
    failures = dict(table.loc[table["status"] == FAILED, ["group", "reason"]].to_numpy())
    sources = {name: path for name, path in members.folders.items() if name not in failures}
    members = replace(members, roster=members.roster.updated(failures=failures), folders=sources)
    homes = {name: folder / folder_of(name) for name in sources}
    new = [name for name, path in sources.items() if not _lies_in(path, homes[name])]
    numbers = {k: next_number(x) if k in new else _number(sources[k]) for k, x in homes.items()}
    shown = table.assign(folder=[folder_of(k) if k in homes else "" for k in table["group"]])
    run = replace(overview.run, groups=shown, members=members)

    same = earlier is not None and (amends or _repeats(members, earlier.members))
    if earlier and (changes := earlier.changes if same else _changes(earlier, run, folder)):
        since = changed(overview.frame, changes)
        overview = replace(overview, changed=since)
        headlines = [*run.headlines, " ".join(["Since the last fit:", *since])]
        run = replace(run, changes=changes, headlines=headlines)
    kept = {home.name for home in homes.values()}
    others = sum(path.name not in kept for path in folder.glob(f"{GROUPS}/[!.]*/"))
    with new_entry(folder, GROUPED, check_top) as entry:
        entry.replaces = bool(same and earlier and earlier.folder == newest(folder, GROUPED))
        write_overview(run, numbers, entry.path)
        at_the_top = {name: folder_of(name) for name in homes}
        in_history = {k: f"../../{x}/{HISTORY}/{numbers[k]:04d}" for k, x in at_the_top.items()}
        entry.at_the_top[REPORT], page = overview_pages(
            replace(overview, run=run), others, entry.path / "figures", at_the_top, in_history
        )
        write_text(entry.path / REPORT, page)
        for name in new:  # last, so that the groups' own folders hardly run ahead of the top
            enter(sources[name], homes[name])
    return replace(run, folder=folder, members=load_grouped(folder).members)


def enter(source: Path, home: Path, reports: bool = True) -> Path:
    """Add a run to a group's history, and return where it lies there."""
    with new_entry(home) as entry:
        entry.linked += ("posterior.nc",)
        skipped = shutil.ignore_patterns(HISTORY, ".allerfit-*")
        shutil.copytree(source, entry.path, ignore=skipped, dirs_exist_ok=True)
        if reports and not (entry.path / REPORT).exists():
            write_report(load_single(source), entry.path)
    return newest(home)


def _lies_in(path: Path, home: Path) -> bool:
    """Whether it is the newest run of that folder."""
    return path.resolve() == newest(home).resolve()


def _number(path: Path) -> int:
    return int(path.stem) if path.parent.name == HISTORY else 1


def _repeats(members: Members, earlier: Members) -> bool:
    runs = [{k: x.resolve() for k, x in each.folders.items()} for each in (members, earlier)]
    return runs[0] == runs[1] and members.roster.failures == earlier.roster.failures


def _changes(earlier: GroupedRun, run: GroupedRun, folder: Path) -> dict:
    before, after = earlier.members, run.members
    shown = {path.resolve() for path in before.folders.values()}
    # A group that failed in between may come back with a run that an older overview showed.
    for entry in entries(folder, GROUPED) if before.roster.failures else ():
        with suppress(InputError):
            shown |= {path.resolve() for path in load_grouped(entry).members.folders.values()}
    added = absent_from(after.roster.labels, before.roster.labels)
    missing = absent_from(before.roster.labels, after.roster.labels)
    own = {
        name: json.loads((path / CHANGES).read_bytes())
        for name, path in after.folders.items()
        if name not in added and path.resolve() not in shown and (path / CHANGES).exists()
    }
    sizes = {}
    for name, path in (before.folders | after.folders).items():
        with suppress(InputError):  # a missing group's folder may have been deleted
            if name in added or name in missing:
                sizes[name] = read_summary(path).goodness_of_fit.overall.observations
    return changes_of_groups(earlier, run, own, sizes)
