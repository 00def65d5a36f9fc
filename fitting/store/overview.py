"""The top of a grouped study's folder.

Each finished overview enters its history, and names the very run of each group that it sums up.
A group's run is only ever added to its own history, so an overview stays whole whatever follows.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import Timeout

from fitting.design.definition import MAX_TITLED
from fitting.design.files import MODEL, OBSERVATIONS, PEOPLE, STUDY
from fitting.errors import InputError, shorten
from fitting.execution.progress import Notice, Progress
from fitting.execution.status import FAILED, PENDING
from fitting.files.plain_files import write_json, write_text
from fitting.results.grouped import TABLES, GroupedRun, Members
from fitting.store import files
from fitting.store.history import (
    HISTORY,
    Layout,
    check_destination,
    check_unheld,
    entries,
    holds_run,
    lock_of,
    newest,
    next_number,
)
from fitting.store.members import numbered
from fitting.store.names import folder_of
from fitting.summary.groups import Roster
from fitting.summary.run import FORMAT
from fitting.text.groups import standing

INDEX, OVERVIEW, CHANGES = "groups.csv", "overview.json", "changes.json"
HEADING = b"group,status,folder"
GROUPED = Layout(INDEX, "estimates.csv", (INDEX, *(f"{name}.csv" for name in TABLES)), (OVERVIEW,))


def is_grouped(folder: Path) -> bool:
    """Whether it is a grouped study's, even if no fit there has finished."""
    if not (path := newest(folder, GROUPED) / INDEX).is_file():
        return False
    with path.open("rb") as file:
        return HEADING in file.readline(100)


def check_top(folder: Path) -> None:
    """Refuse a folder that is neither new nor a grouped study's own."""
    if folder.resolve().parent.name == HISTORY and is_grouped(folder):
        raise InputError(f"{folder}: is part of a run's history; name the folder above `history`")
    if is_grouped(folder):
        return
    check_destination(folder)
    if holds_run(folder):
        raise InputError(
            f"{folder}: holds the run of a study without groups; it is left as it is, so choose "
            "a new or empty folder with --out"
        )


@contextmanager
def held(folder: Path, progress: Progress) -> Iterator[None]:
    """Keep other fits out, grouped or not, until the block ends."""
    check_top(folder)
    folder.mkdir(parents=True, exist_ok=True)
    lock = lock_of(folder)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        progress(Notice(f"Note: another fit is writing to {folder}; waiting for it to end"))
        lock.acquire()
    try:
        check_top(folder)
        check_unheld(folder, GROUPED)
        _name_the_runs(folder)
        yield
    finally:
        lock.release()


def write_overview(run: GroupedRun, numbers: dict[str, int], path: Path) -> None:
    """All but the page, into an empty folder. `numbers` are those of the groups' runs."""
    rows = {"groups": len(run.groups)}
    files.write_table(path / INDEX, run.groups, run.simulated)
    for name in TABLES:
        if (table := getattr(run, name)) is not None and len(table):
            files.write_table(path / f"{name}.csv", table, run.simulated)
            rows[name] = len(table)
    found = {"format": FORMAT, "headlines": run.headlines, "runs": numbers, "rows": rows}
    write_json(path / OVERVIEW, run.members.roster.to_json() | found)
    if run.changes:
        write_json(path / CHANGES, run.changes)
    write_inputs(run.members.inputs, path)


def write_inputs(inputs: dict[str, str], path: Path) -> None:
    for name, text in inputs.items():
        (path / "inputs").mkdir(exist_ok=True)
        write_text(path / "inputs" / name, text)


def read_inputs(path: Path) -> dict[str, str]:
    """Release 1.1 saved none for the whole."""
    paths = (path / "inputs" / name for name in (STUDY, MODEL, OBSERVATIONS, PEOPLE))
    return {each.name: each.read_text(encoding="utf-8") for each in paths if each.exists()}


def load_grouped(folder: Path) -> GroupedRun:
    """The newest finished fit in a folder, or one of its `history/`."""
    source = newest(folder, GROUPED)
    top = source.resolve().parents[1] if source.resolve().parent.name == HISTORY else folder
    try:
        groups = files.read_table(source / INDEX)
        if (groups["status"] == PENDING).any():
            raise InputError("its fit is still running, or was interrupted; repeat the command")
        saved = _saved(source, top, groups)
        paths = {name: source / f"{name}.csv" for name in TABLES}
        found: Any = {name: files.read_table(path) for name, path in paths.items() if path.exists()}
        for name, count in saved.pop("rows", {}).items():
            if len(groups if name == "groups" else found.get(name, ())) != count:
                raise ValueError(f"{name}.csv lacks some of its rows")
        headlines, runs = saved.pop("headlines"), saved.pop("runs")
        roster, changes = Roster.of(saved), source / CHANGES
        folders = {name: numbered(top / folder_of(name), number) for name, number in runs.items()}
        return GroupedRun(
            title=roster.title,
            simulated=roster.simulated,
            groups=groups,
            headlines=headlines,
            folder=folder,
            **dict.fromkeys(TABLES[:3], pd.DataFrame()) | found,
            changes=json.loads(changes.read_bytes()) if changes.exists() else None,
            members=Members(roster, folders, read_inputs(source)),
        )
    except files.NewerFormatError:
        raise
    except InputError as error:
        raise InputError(f"{folder}: the overview cannot be opened: {error}") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{source}: the run is damaged: {error}") from None


def earlier_fit(folder: Path, simulated: bool) -> GroupedRun | None:
    """The newest finished fit there that can be built on, of data as real or as simulated."""
    for path in reversed(entries(folder, GROUPED) or [folder]):
        try:
            if (run := load_grouped(path)).simulated == simulated:
                return run
        except files.NewerFormatError:
            raise
        except InputError:
            continue  # a damaged one stays in the history
    return None


def _saved(source: Path, top: Path, groups: pd.DataFrame) -> dict[str, Any]:
    """The content of `overview.json`, with what releases 1.0 and 1.1 did not put there."""
    path = source / OVERVIEW
    saved = json.loads(path.read_bytes()) if path.exists() else {}
    files.check_format(path, saved.pop("format", FORMAT))
    if "runs" in saved:
        return saved
    failed = groups["status"] == FAILED
    homes = {name: top / folder_of(name) for name in groups["group"][~failed]}
    simulated = files.SIMULATED in pd.read_csv(source / INDEX, nrows=0)
    found = {
        "title": top.name,
        "simulated": simulated,
        "headlines": standing(simulated, groups.reindex(columns=["group", "status", "verdict"])),
        "labels": {name: [name] for name in groups["group"]},
        "failures": dict(groups.loc[failed, ["group", "reason"]].to_numpy()),
        "runs": {name: next_number(home) - 1 for name, home in homes.items()},
    }
    for name, home in list(homes.items())[:1]:
        if holds_run(home):
            summary = files.read_summary(newest(home))
            found["title"] = summary.title.removesuffix(f": {shorten(name, MAX_TITLED)}")
            found["made"] = summary.provenance.made
    return found | saved


def _name_the_runs(folder: Path) -> None:
    """An overview with no history, as release 1.1 or a copy leaves it, means each group's present
    run. Say which those are, before any is added."""
    if not entries(folder, GROUPED) and holds_run(folder, GROUPED):
        saved = _saved(folder, folder, files.read_table(folder / INDEX))
        for name in saved["runs"]:
            if not entries(folder / folder_of(name)):
                saved["runs"][name] = 1
        write_json(partial := folder / f".{OVERVIEW}", saved)
        partial.replace(folder / OVERVIEW)
