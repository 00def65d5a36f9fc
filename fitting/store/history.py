"""A folder's history of runs, changed only in steps that a kill cannot cut in half.

A run is written in full beside the history and then renamed into it. From that moment it is the
newest, and readers take it from there; the files at the top are copies that follow.
"""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import BaseFileLock, FileLock

from fitting.errors import InputError
from fitting.files.plain_files import write_text

HISTORY, SUMMARY = "history", "summary.json"
LOCK, PARTIAL = ".allerfit-lock", ".allerfit-partial"
OLD = ".old"  # marks a run that is being replaced; it counts until its successor is in place
LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}  # that file managers leave in any folder

TABLES = ("parameters", "observations", "projection", "effects", "forecast", "rates", "population")


@dataclass(frozen=True)
class Layout:
    """The files of one kind of run."""

    marker: str  # is written last, and tells this kind from the other
    companion: str  # is there too, once the run has finished
    tables: tuple[str, ...]
    others: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        shared = ("changes.json", "report.html", "figures", "inputs")
        return (self.marker, *shared, *self.tables, *self.others)


SINGLE = Layout(SUMMARY, "inputs", tuple(f"{name}.csv" for name in TABLES), ("posterior.nc",))


def entries(folder: Path, layout: Layout = SINGLE) -> list[Path]:
    """The runs in the history, oldest first."""
    found: dict[int, Path] = {}
    for path in sorted((folder / HISTORY).glob("*"), reverse=True):
        match = re.fullmatch(r"([0-9]{4,})(\.old)?", path.name)
        if match and (path / layout.marker).is_file():
            found[int(match[1])] = path
    return [found[number] for number in sorted(found)]


def newest(folder: Path, layout: Layout = SINGLE) -> Path:
    """Where the folder's present run is to be read from."""
    return (entries(folder, layout) or [folder])[-1]


def holds_run(folder: Path, layout: Layout = SINGLE) -> bool:
    at_the_top = (folder / layout.marker).is_file() and (folder / layout.companion).exists()
    return at_the_top or bool(entries(folder, layout))


def next_number(folder: Path) -> int:
    """That the folder's next run will have in the history."""
    return (_last_number(folder / HISTORY) or holds_run(folder)) + 1


def _last_number(history: Path) -> int:
    names = (path.name.removesuffix(OLD) for path in history.glob("*"))
    return max((int(name) for name in names if re.fullmatch("[0-9]+", name)), default=0)


def lock_of(folder: Path) -> BaseFileLock:
    """Whoever holds it may take it again."""
    return FileLock(folder.resolve() / LOCK, is_singleton=True)


def check_destination(folder: Path) -> None:
    """Refuse, before any work, a place where a run cannot be written without harm."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is a file, so cannot hold a run; choose another --out")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"{nearest}: cannot be written to; choose another --out")
        if not folder.exists():
            return
        names = {path.name for path in folder.iterdir() if any(path.glob("*")) or not path.is_dir()}
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}; choose another --out") from None
    if folder.resolve().parent.name == HISTORY and holds_run(folder):
        raise InputError(f"{folder}: is part of a run's history; name the folder above `history`")
    if (others := sorted(names - LITTER - {LOCK, PARTIAL})) and not holds_run(folder):
        raise InputError(
            f"{folder}: holds other files ({', '.join(others[:3])}) and no run; they are left as "
            "they are, so choose a new or empty folder with --out"
        )


def _check_replaceable(folder: Path, scratch: Path, layout: Layout) -> None:
    """Windows cannot replace a table that Excel has open. So each is first replaced by a copy of
    itself, which changes nothing. The folder's lock must be held."""
    names = (*layout.tables, "inputs/observations.csv")
    for path in filter(Path.is_file, (folder / name for name in names)):
        try:
            Path(shutil.copy2(path, scratch / "probe")).replace(path)
        except PermissionError as error:
            advice = (
                "cannot be replaced; if Excel or another program has it open, close it and repeat"
            )
            raise PermissionError(error.errno, advice, str(path)) from None


def check_unheld(folder: Path, layout: Layout = SINGLE) -> None:
    """The same before a fit, so that nobody waits in vain."""
    if holds_run(folder, layout):
        with _workspace(folder.resolve()) as workspace:
            _check_replaceable(folder, workspace, layout)


@dataclass
class NewRun:
    """A run being written into `path`. Set `replaces` for it to take the newest one's place."""

    path: Path
    replaces: bool = False
    # Nobody edits these, so the top shares them with the history where the disk can.
    linked: tuple[str, ...] = ("figures", "report.html")
    at_the_top: dict[str, str] = field(default_factory=dict)  # the text of files that differ there


@contextmanager
def new_entry(
    folder: Path, layout: Layout = SINGLE, check: Callable[[Path], None] = check_destination
) -> Iterator[NewRun]:
    """Hold the folder's lock while the block writes a run; if it ends well, that is the newest."""
    folder = folder.resolve()
    with _workspace(folder) as workspace:
        check(folder)
        home = folder if folder.exists() else workspace / "new"
        entry = NewRun(workspace / "run")
        entry.path.mkdir()
        if not entries(folder, layout) and holds_run(folder, layout):
            _adopt(folder, workspace, layout)
        yield entry
        _flush(entry.path)
        shown = _files(entry.path)
        # A full disk, or a file that is held open, strikes before anything changes.
        _copy(entry.path, workspace / "top", shown, entry.linked)
        for own, text in entry.at_the_top.items():
            (workspace / "top" / own).unlink()  # which may be a link
            write_text(workspace / "top" / own, text)
        _check_replaceable(home, workspace, layout)
        earlier = entries(home, layout)
        stale = {name for run in earlier for name in _files(run)} - set(shown)
        _enter(entry, home / HISTORY, earlier)
        for name in sorted(shown, key=lambda name: name.name == layout.marker):
            (home / name).parent.mkdir(exist_ok=True)
            (workspace / "top" / name).replace(home / name)
        for name in stale:
            (home / name).unlink(missing_ok=True)
        if home != folder:
            home.rename(folder)


@contextmanager
def _workspace(folder: Path) -> Iterator[Path]:
    """Scratch space on the folder's disk. For a new folder it lies beside it, so that an
    interrupted first run leaves no half-made one."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    while True:
        existed = folder.exists()
        prefix = f"{folder}{os.sep}" if existed else str(folder.with_name(f".{folder.name}"))
        workspace = Path(prefix + PARTIAL)
        with lock_of(folder) if existed else FileLock(prefix + LOCK):
            if folder.exists() != existed:  # another fit made it while we waited
                continue
            shutil.rmtree(workspace, ignore_errors=True)
            try:
                workspace.mkdir()
                yield workspace
            finally:
                shutil.rmtree(workspace, ignore_errors=True)
        if not existed:
            with suppress(OSError):  # the folder exists now, and has its own lock
                Path(prefix + LOCK).unlink()
        return


def _enter(entry: NewRun, history: Path, earlier: list[Path]) -> None:
    history.mkdir(parents=True, exist_ok=True)
    for path in history.glob(f"[0-9]*{OLD}"):  # left by a kill
        if path in earlier:
            path.rename(path.with_suffix(""))
        elif path.with_suffix("") in earlier:
            shutil.rmtree(path)
    if entry.replaces and earlier:
        target = earlier[-1].with_suffix("")
        old = target.rename(target.with_suffix(OLD))
        entry.path.rename(target)
        old.rename(entry.path)  # into the workspace, to be cleared with it
    else:
        entry.path.rename(history / f"{_last_number(history) + 1:04d}")


def _adopt(folder: Path, workspace: Path, layout: Layout) -> None:
    """Keep a run that was copied without its history, as the first of a new one."""
    found = (
        path for name in layout.names for path in (folder / name, *folder.glob(f"{name}/**/*"))
    )
    ours = [path.relative_to(folder) for path in found if path.is_file()]
    _copy(folder, workspace / "adopted", ours)
    _enter(NewRun(workspace / "adopted"), folder / HISTORY, [])


def _files(folder: Path) -> list[Path]:
    return [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]


def _copy(source: Path, target: Path, names: list[Path], linked: tuple[str, ...] = ()) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        if name.parts[0] in linked:
            with suppress(OSError):
                os.link(source / name, target / name)
                continue
        shutil.copyfile(source / name, target / name)


def _flush(folder: Path) -> None:
    """Make sure that a rename cannot reach the disk before the files do."""
    for name in _files(folder):
        with (folder / name).open("rb+") as file:
            os.fsync(file.fileno())
