"""The stages of a grouped fit, in order."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from fitting.design.files import files_of_groups
from fitting.design.groups import Groups
from fitting.errors import InputError, shorten
from fitting.execution.progress import Notice, Progress, Update
from fitting.execution.settings import Settings
from fitting.execution.workers import Workers, finished
from fitting.problem.problem import Problem
from fitting.results.aggregate import aggregate
from fitting.results.grouped import GroupedRun, Members
from fitting.store.files import read_summary
from fitting.store.history import check_unheld, newest
from fitting.store.lineage import earlier_run
from fitting.store.members import is_current, read_member
from fitting.store.names import folder_of, seed_of
from fitting.store.overview import check_top, earlier_fit, held
from fitting.workflows.groups import parcels
from fitting.workflows.groups.pooling import Pooled, Stage, alone_settings, pool_groups
from fitting.workflows.groups.publish import enter, mark_unfinished, publish
from fitting.workflows.groups.roster import MAX_REASON, roster_of
from fitting.workflows.groups.schedule import Scratch, workers_for
from fitting.workflows.groups.task import Alone, Job, Task

WAITING = ".allerfit-waiting"  # the folder of finished runs that the overview does not show yet
Work = TypeVar("Work", Alone, Task)


def fit_groups(
    groups: Groups,
    out: Path | None,
    settings: Settings,
    scheduler: str | None,
    progress: Progress,
    reports: bool = True,
) -> GroupedRun:
    """Fit the groups whose saved run is not current, and sum up. Each run in `out` gets a page,
    unless `reports` is false."""
    if settings.method == "mcmc":
        _ = Problem.of(groups.design(next(iter(groups.observations)))).space.priors  # or refuse
    elif groups.study.pooled:
        raise InputError(
            f"{groups.study.origin}: least squares cannot pool groups; fit without --method lsq, "
            "or take `pool` out of [estimate]"
        )
    if out:
        check_top(out)
    for alarm in groups.alarms():
        progress(Notice(alarm))
    with ExitStack() as stack:
        workers = stack.enter_context(workers_for(settings.cores, scheduler, progress))
        scratch = None if out else Scratch()
        folder = scratch.path if scratch else Path(out or "")
        stack.enter_context(held(folder, progress))
        earlier = earlier_fit(folder, groups.simulated)
        roster, warnings = roster_of(groups, earlier)
        for warning in warnings:
            progress(Notice(f"Warning: {warning}"))
        members = Members(roster, {}, files_of_groups(groups), scratch)
        mark_unfinished(members, folder)

        light = replace(settings, light=True)
        fit = _Fit(groups, folder, earlier, light, progress, workers, scheduler is not None)
        for name, faults in groups.faults.items():
            fit.fail(name, faults)
        pooled = fit.pooled() if groups.study.pooled else None
        runs = fit.runs(pooled, bool(out) and reports)

        progress(Update("Writing the overview"))
        members = replace(members, roster=roster.updated(failures=fit.failures), folders=runs)
        if not out:
            return aggregate(members, read_member).run
        run = publish(members, folder, earlier)
        shutil.rmtree(folder / WAITING, ignore_errors=True)
        return run


@dataclass
class _Fit:
    groups: Groups
    folder: Path
    earlier: GroupedRun | None  # the last finished fit there
    settings: Settings
    progress: Progress
    workers: Workers
    cluster: bool
    failures: dict[str, str] = field(default_factory=dict)  # why, for each group

    def fail(self, name: str, error: BaseException) -> None:
        kind = "" if isinstance(error, InputError | OSError) else f"{type(error).__name__}: "
        self.failures[name] = shorten(f"{kind}{error}", MAX_REASON)
        self.progress(Notice(f"Warning: group '{shorten(name)}' failed: {self.failures[name]}"))

    def pooled(self) -> Pooled | None:
        """Fit each group alone, and then all together. None if every one failed."""
        own = {name: alone_settings(self._own(name)) for name in self.groups.observations}
        stages = {k: Stage.alone(self.folder, self.groups.design(k), x) for k, x in own.items()}
        due = [name for name, stage in stages.items() if not stage.read()]
        tasks = (Alone(self._job(name, own[name], len(due))) for name in due)
        for count, name, content in self._results(tasks):
            stages[name].write(content)
            self.progress(
                Update(f"Alone: {count:,} of {len(due):,}, {shorten(name)}", count, len(due))
            )
        if alone := {name: stage for name, stage in stages.items() if name not in self.failures}:
            return pool_groups(self.groups, alone, self.folder, self.settings, self.progress)
        return None

    def runs(self, pooled: Pooled | None, with_report: bool) -> dict[str, Path]:
        """Where each group's run lies. Each new one is kept as it arrives."""
        names = [name for name in self.groups.observations if name not in self.failures]
        digest = pooled.pooling.digest if pooled else ""
        runs = {name: path for name in names if (path := self._current(name, digest))}
        due = [name for name in names if name not in runs]
        self.progress(Update(f"Groups to fit: {len(due):,}; unchanged: {len(runs):,}"))

        def tasks() -> Iterator[Task]:
            for name in due:
                try:
                    earlier = self._follows(name)
                except (InputError, PermissionError) as error:  # such as a table that Excel holds
                    self.fail(name, error)
                    continue
                job = self._job(name, self._own(name), len(due))
                yield Task(job, earlier, with_report, pooled.share(name) if pooled else None)

        for count, name, files in self._results(tasks()):
            runs[name] = parcels.unpack_whole(files, self._waiting(name))
            status = read_summary(runs[name]).status
            if not self.earlier:  # no overview would be left behind
                runs[name] = enter(runs[name], self._home(name), reports=False)
                shutil.rmtree(self._waiting(name))
            text = f"Fitted {count:,} of {len(due):,}: {shorten(name)}, {status}"
            self.progress(Update(text, count, len(due)))
        return runs

    def _current(self, name: str, digest: str) -> Path | None:
        """A run of the group that fitting it again would only repeat."""
        design, places = self.groups.design(name), (newest(self._home(name)), self._waiting(name))
        return next((x for x in places if is_current(x, design, self._own(name), digest)), None)

    def _follows(self, name: str) -> dict[str, bytes]:
        """The files of the run that the group's new one is to be compared with, if there is one."""
        check_unheld(home := self._home(name))
        if shown := self._shown.get(name.casefold()):
            with suppress(InputError):  # a damaged run cannot be built on
                read_member(shown)
                return parcels.pack_folder(shown)
        found = earlier_run(home, self.groups.design(name), self._own(name))
        return parcels.pack_folder(found.folder) if found and found.folder else {}

    @cached_property
    def _shown(self) -> dict[str, Path]:
        """The runs that the overview sums up so far."""
        folders = self.earlier.members.folders if self.earlier else {}
        return {name.casefold(): path for name, path in folders.items()}

    def _home(self, name: str) -> Path:
        return self.folder / folder_of(name)

    def _waiting(self, name: str) -> Path:
        return self.folder / WAITING / self._home(name).name

    def _own(self, name: str) -> Settings:
        return replace(self.settings, seed=seed_of(name, self.settings.seed))

    def _job(self, name: str, settings: Settings, due: int) -> Job:
        """Cores that no group would use go to each fit's threads."""
        cores = 1 if self.cluster else max(1, settings.cores // due)
        return Job.of(self.groups.design(name), replace(settings, jobs=cores))

    def _results(self, tasks: Iterator[Work]) -> Iterator[tuple[int, str, Any]]:
        for count, (task, outcome) in enumerate(finished(self.workers, tasks), start=1):
            try:
                result = outcome.result()
            except Exception as error:  # whatever one group does, the others go on
                self.fail(task.name, error)
                continue
            yield count, task.name, result
