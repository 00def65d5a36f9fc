"""Do to every group's saved run what `project` or `assess` does to one, and sum up again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import tomli_w

from fitting.design.files import STUDY
from fitting.errors import InputError, shorten
from fitting.execution.progress import Progress, Update
from fitting.execution.workers import finished
from fitting.files.toml_files import parse_toml
from fitting.messages import Message
from fitting.report.run_page import write_report
from fitting.results.aggregate import aggregate
from fitting.results.grouped import GroupedRun, Members
from fitting.results.run import Run
from fitting.store.files import load_single, write_run
from fitting.store.history import newest
from fitting.store.members import read_member
from fitting.store.names import folder_of
from fitting.store.overview import GROUPED, held, load_grouped, read_inputs
from fitting.workflows.groups import parcels
from fitting.workflows.groups.publish import mark_unfinished, publish
from fitting.workflows.groups.schedule import Scratch, workers_for


@dataclass(frozen=True)
class Revision:
    """One group's part, as a worker does it: the files of a run in, and of another out."""

    name: str
    files: dict[str, bytes]
    action: Callable[[Run], Run]
    with_report: bool

    def __call__(self) -> dict[str, bytes]:
        with TemporaryDirectory(prefix="allerfit-") as scratch:
            before = load_single(parcels.unpack_folder(self.files, Path(scratch, "old")))
            run = self.action(replace(before, folder=None))
            (folder := Path(scratch, "new")).mkdir()
            write_run(run, folder)
            if self.with_report:
                write_report(run, folder)
            return parcels.pack_folder(folder)


def revise(
    run: GroupedRun,
    action: Callable[[Run], Run],
    cores: int,
    progress: Progress,
    out: Path | None = None,
    amends: bool = False,
) -> GroupedRun:
    """The result is saved in `out`, if that is given: as a new fit, unless it `amends` this one."""
    if not out:
        members = _revised(run.members, action, cores, progress, with_reports=False)
        return replace(aggregate(members, read_member).run, changes=run.changes if amends else None)
    with held(out, progress):
        if run.folder and run.folder.resolve() == out.resolve():  # a refit may have come first
            run = load_grouped(newest(out, GROUPED))
        members = _revised(run.members, action, cores, progress, with_reports=True)
        progress(Update("Writing the overview"))
        mark_unfinished(members, out)
        return publish(members, out, run if amends else None, amends)


def _revised(
    members: Members,
    action: Callable[[Run], Run],
    cores: int,
    progress: Progress,
    with_reports: bool,
) -> Members:
    if not members.folders:
        raise InputError("every group of this run failed; mend their faults and fit again")
    for path in members.folders.values():
        read_member(path)  # a damaged one is refused by its own name, before any work
    scratch, folders, total = Scratch(), {}, len(members.folders)
    tasks = (
        Revision(name, parcels.pack_folder(path), action, with_reports)
        for name, path in members.folders.items()
    )
    with workers_for(min(cores, total), None, progress) as workers:
        for count, (task, outcome) in enumerate(finished(workers, tasks), start=1):
            try:
                files = outcome.result()
            except InputError as error:
                place = f"group '{shorten(task.name)}'"
                raise InputError(*(Message.of(fault).at(place) for fault in error.faults)) from None
            folders[task.name] = parcels.unpack_folder(files, scratch.path / folder_of(task.name))
            progress(Update(f"Done {count:,} of {total:,}: {shorten(task.name)}", count, total))
    inputs = dict(members.inputs)
    if STUDY in inputs:
        own = parse_toml(read_inputs(next(iter(folders.values())))[STUDY], STUDY)
        revised = {key: own[key] for key in ("project", "scenario") if key in own}
        inputs[STUDY] = tomli_w.dumps(parse_toml(inputs[STUDY], STUDY) | revised)
    return Members(members.roster, folders, inputs, scratch)
