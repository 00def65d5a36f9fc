"""The stages of a grouped fit, in order."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from fitting.design.groups import Groups
from fitting.errors import InputError, shorten
from fitting.execution.cluster import ClusterWorkers
from fitting.execution.local import LocalWorkers
from fitting.execution.progress import Progress, Update
from fitting.execution.settings import Settings
from fitting.execution.workers import Workers, finished
from fitting.problem.problem import Problem
from fitting.results.grouped import GroupedRun
from fitting.store.history import SUMMARY
from fitting.store.lineage import earlier_run
from fitting.store.members import is_current
from fitting.store.names import folder_of, seed_of
from fitting.summary.run import Summary
from fitting.workflows.groups import parcels
from fitting.workflows.groups.aggregate import aggregate
from fitting.workflows.groups.folder import check_top, held, write_overview, write_unfinished
from fitting.workflows.groups.pooling import Pooled, Stage, alone_settings, pool_groups
from fitting.workflows.groups.task import Alone, Job, Task
from fitting.workflows.save import fit_entry

MAX_REASON = 1000  # letters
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
        progress(Update(alarm))
    with ExitStack() as stack:
        workers: Workers | None = None
        if scheduler is not None:
            workers = stack.enter_context(closing(ClusterWorkers(scheduler, progress)))
        folder = out or Path(stack.enter_context(TemporaryDirectory(prefix="allerfit-")))
        stack.enter_context(held(folder, progress))

        write_unfinished(folder, groups)
        cluster = workers is not None
        workers = workers or stack.enter_context(closing(LocalWorkers(settings.cores)))
        fit = _Fit(groups, folder, replace(settings, light=True), progress, workers, cluster)
        for name, faults in groups.faults.items():
            fit.fail(name, faults)
        fit.runs(fit.pooled() if groups.study.pooled else None, bool(out) and reports)

        progress(Update("Writing the overview"))
        overview = aggregate(groups, fit.failures, folder)
        if not out:
            return replace(overview.run, folder=None, groups=overview.run.groups.assign(folder=""))
        write_overview(folder, groups, overview)
        return overview.run


@dataclass
class _Fit:
    groups: Groups
    folder: Path
    settings: Settings
    progress: Progress
    workers: Workers
    cluster: bool
    failures: dict[str, str] = field(default_factory=dict)  # why, for each group

    def fail(self, name: str, error: BaseException) -> None:
        kind = "" if isinstance(error, InputError | OSError) else f"{type(error).__name__}: "
        self.failures[name] = shorten(f"{kind}{error}", MAX_REASON)
        self.progress(Update(f"Warning: group '{shorten(name)}' failed: {self.failures[name]}"))

    def pooled(self) -> Pooled | None:
        """Fit each group alone, and then all together. None if every one failed."""
        own = {name: alone_settings(self._own(name)) for name in self.groups.observations}
        stages = {k: Stage.alone(self.folder, self.groups.design(k), x) for k, x in own.items()}
        due = [name for name, stage in stages.items() if not stage.read()]
        jobs = (Alone(self._job(name, own[name], len(due))) for name in due)
        for count, job, content in self._results(jobs):
            stages[job.job.name].write(content)
            text = f"Alone: {count:,} of {len(due):,}, {shorten(job.job.name)}"
            self.progress(Update(text, count, len(due)))
        alone = {name: stage for name, stage in stages.items() if name not in self.failures}
        return (
            pool_groups(self.groups, alone, self.folder, self.settings, self.progress)
            if alone
            else None
        )

    def runs(self, joint: Pooled | None, with_report: bool) -> None:
        """Save each group's run as it arrives."""
        names = [name for name in self.groups.observations if name not in self.failures]
        digest = joint.pooling.digest if joint else ""
        due = [
            name
            for name in names
            if not is_current(self._home(name), self.groups.design(name), self._own(name), digest)
        ]
        self.progress(Update(f"Groups to fit: {len(due):,}; unchanged: {len(names) - len(due):,}"))

        def tasks() -> Iterator[Task]:
            for name in due:
                try:
                    earlier = earlier_run(
                        self._home(name), self.groups.design(name), self._own(name)
                    )
                except InputError as error:
                    self.fail(name, error)
                    continue
                yield Task(
                    self._job(name, self._own(name), len(due)),
                    earlier=parcels.pack_folder(earlier.folder)
                    if earlier and earlier.folder
                    else {},
                    with_report=with_report,
                    share=joint.share(name) if joint else None,
                )

        for count, task, files in self._results(tasks()):
            summary = Summary.of(json.loads(files[SUMMARY]))
            try:
                with fit_entry(summary, self._home(task.job.name), None) as (path, _):
                    parcels.unpack_folder(files, path)
            except (InputError, PermissionError) as error:  # such as a table that Excel holds
                self.fail(task.job.name, error)
                continue
            text = f"Fitted {count:,} of {len(due):,}: {shorten(task.job.name)}, {summary.status}"
            self.progress(Update(text, count, len(due)))

    def _home(self, name: str) -> Path:
        return self.folder / folder_of(name)

    def _own(self, name: str) -> Settings:
        return replace(self.settings, seed=seed_of(name, self.settings.seed))

    def _job(self, name: str, settings: Settings, due: int) -> Job:
        """Cores that no group would use go to each fit's threads."""
        cores = 1 if self.cluster else max(1, settings.cores // due)
        return Job.of(self.groups.design(name), replace(settings, jobs=cores))

    def _results(self, jobs: Iterator[Work]) -> Iterator[tuple[int, Work, Any]]:
        for count, (job, outcome) in enumerate(finished(self.workers, jobs), start=1):
            try:
                result = outcome.result()
            except Exception as error:  # whatever one group does, the others go on
                self.fail(job.job.name, error)
                continue
            yield count, job, result
