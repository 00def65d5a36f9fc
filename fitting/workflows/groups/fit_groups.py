"""The stages of a grouped fit, in order."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from fitting.errors import InputError, shorten
from fitting.execution.cluster import ClusterWorkers
from fitting.execution.local import LocalWorkers
from fitting.execution.progress import Progress, Update
from fitting.execution.settings import Settings
from fitting.execution.workers import Workers, finished
from fitting.problem.problem import Problem
from fitting.runs.groups.aggregate import aggregate
from fitting.runs.groups.names import folder_of, seed_of
from fitting.runs.groups.result import GroupedRun
from fitting.runs.groups.saved import is_current
from fitting.runs.lineage import earlier_run
from fitting.study.groups import Groups
from fitting.workflows.groups.folder import check_top, held, write_overview, write_unfinished
from fitting.workflows.groups.task import Task
from fitting.workflows.save import fit_entry

MAX_REASON = 1000  # letters


def fit_groups(
    groups: Groups,
    out: Path | None,
    settings: Settings,
    scheduler: str | None,
    progress: Progress,
) -> GroupedRun:
    """Fit the groups whose saved run is not current, and sum up."""
    if settings.method == "mcmc":
        _ = Problem.of(groups.inputs(next(iter(groups.observations)))).space.priors  # or refuse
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

        due = [
            name
            for name in groups.observations
            if not is_current(folder / folder_of(name), groups.inputs(name), _own(settings, name))
        ]
        progress(
            Update(
                f"Groups to fit: {len(due):,}; unchanged: {len(groups.observations) - len(due):,}"
            )
        )
        write_unfinished(folder, groups)
        with ExitStack() as working:
            # Cores that no group would use go to each fit's threads.
            count = max(1, min(settings.cores, len(due)))
            settings = replace(settings, jobs=1 if workers else settings.cores // count)
            workers = workers or working.enter_context(closing(LocalWorkers(count)))
            failures = _fit(groups, due, folder, settings, bool(out), workers, progress)

        progress(Update("Writing the overview"))
        overview = aggregate(groups, failures, folder)
        if not out:
            return replace(overview.run, folder=None, groups=overview.run.groups.assign(folder=""))
        write_overview(folder, groups, overview)
        return overview.run


def _own(settings: Settings, name: str) -> Settings:
    return replace(settings, seed=seed_of(name, settings.seed))


def _fit(
    groups: Groups,
    due: list[str],
    folder: Path,
    settings: Settings,
    with_report: bool,
    workers: Workers,
    progress: Progress,
) -> dict[str, str]:
    """Save each run as it arrives. Returns why each of the other groups failed."""
    failures: dict[str, str] = {}

    def fail(name: str, error: BaseException) -> None:
        kind = "" if isinstance(error, InputError | OSError) else f"{type(error).__name__}: "
        failures[name] = shorten(f"{kind}{error}", MAX_REASON)
        progress(Update(f"Warning: group '{shorten(name)}' failed: {failures[name]}"))

    def tasks() -> Iterator[Task]:
        for name in due:
            inputs, own, home = groups.inputs(name), _own(settings, name), folder / folder_of(name)
            try:
                earlier = earlier_run(home, inputs, own)
            except InputError as error:
                fail(name, error)
                continue
            yield Task(
                name=name,
                document=inputs.study.document,
                model=inputs.study.model.text,
                observations=inputs.observations,
                settings=own,
                earlier=earlier,
                with_report=with_report,
                version=version("allerfit"),
            )

    for name, faults in groups.faults.items():
        fail(name, faults)
    for count, (task, outcome) in enumerate(finished(workers, tasks()), start=1):
        try:
            fitted = outcome.result()
        except Exception as error:  # whatever one group does, the others go on
            fail(task.name, error)
            continue
        with fit_entry(fitted.summary, folder / folder_of(task.name), task.earlier) as (path, _):
            for file, content in fitted.files.items():
                (path / file).parent.mkdir(parents=True, exist_ok=True)
                (path / file).write_bytes(content)
        text = f"Fitted {count:,} of {len(due):,}: {shorten(task.name)}, {fitted.summary.status}"
        progress(Update(text, count, len(due)))
    return failures
