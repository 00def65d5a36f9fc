"""The top of a grouped study's folder: who may write there, and the overview's files."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from filelock import FileLock, Timeout

from fitting.design.groups import Groups
from fitting.errors import InputError
from fitting.execution.progress import Progress, Update
from fitting.execution.status import PENDING
from fitting.files.plain_files import write_json, write_text
from fitting.report.overview.page import overview_page, unfinished_page
from fitting.results.grouped import Overview
from fitting.store.files import write_table
from fitting.store.history import LOCK, PARTIAL, check_destination, check_replaceable, holds_run
from fitting.store.names import GROUPS, folder_of
from fitting.store.opening import INDEX, OVERVIEW, TABLES

HEADING = b"group,status,folder"


def check_top(folder: Path) -> None:
    """Refuse a folder that is neither new nor a grouped study's own."""
    if (folder / INDEX).is_file():
        with (folder / INDEX).open("rb") as file:
            if HEADING in file.readline(100):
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
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        progress(Update(f"Note: another fit is writing to {folder}; waiting for it to end"))
        lock.acquire()
    try:
        check_top(folder)
        yield
    finally:
        lock.release()


def write_unfinished(folder: Path, groups: Groups) -> None:
    """Withdraw the overview before a group changes, so that it never outlives what it sums up."""
    table = pd.DataFrame({"group": groups.names, "status": PENDING, "folder": ""})
    with _staged(folder, finished=False) as stage:
        write_table(stage / INDEX, table, groups.simulated)
        write_text(stage / "report.html", unfinished_page(groups))


def write_overview(folder: Path, groups: Groups, overview: Overview) -> None:
    run = overview.run
    current = {folder_of(name) for name in overview.findings}
    others = sum(f"{GROUPS}/{path.name}" not in current for path in folder.glob(f"{GROUPS}/[!.]*/"))
    with _staged(folder, finished=True) as stage:
        write_table(stage / INDEX, run.groups, run.simulated)
        for name in TABLES:
            if (table := getattr(run, name)) is not None and len(table):
                write_table(stage / f"{name}.csv", table, run.simulated)
        about = {"title": run.title, "simulated": run.simulated, "headlines": run.headlines}
        write_json(stage / OVERVIEW, about)
        page = overview_page(groups, overview, others, stage / "figures")
        write_text(stage / "report.html", page)


@contextmanager
def _staged(folder: Path, finished: bool) -> Iterator[Path]:
    """What the block writes replaces the overview. The index says whether that is finished."""
    stage = folder / PARTIAL
    shutil.rmtree(stage, ignore_errors=True)
    stage.mkdir()
    try:
        yield stage
        stale = [folder / f"{name}.csv" for name in TABLES]
        check_replaceable(folder, stage, [INDEX, *(path.name for path in stale)])
        if not finished:
            (stage / INDEX).replace(folder / INDEX)
        for path in (*stale, folder / OVERVIEW, *folder.glob("figures/overview-*")):
            path.unlink(missing_ok=True)
        for path in sorted(stage.rglob("*.*"), key=lambda path: path.name == INDEX):
            target = folder / path.relative_to(stage)
            target.parent.mkdir(exist_ok=True)
            path.replace(target)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
