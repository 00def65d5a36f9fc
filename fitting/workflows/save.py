"""Put a run and its report into a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from fitting.design.definition import Design
from fitting.errors import InputError
from fitting.execution.budget import TimeBudget
from fitting.execution.status import NOT_CONVERGED
from fitting.files.plain_files import write_json
from fitting.report.run_page import write_report
from fitting.results.changes import changes_between
from fitting.results.run import Run
from fitting.store.files import load_single, write_run
from fitting.store.history import SUMMARY, new_entry
from fitting.store.lineage import lineage
from fitting.summary.run import Summary


@contextmanager
def fit_entry(
    summary: Summary, folder: Path, earlier: Run | None
) -> Iterator[tuple[Path, Run | None]]:
    """Where to write a new fit, and the run before it: `earlier`, unless another came meanwhile.

    It takes the place of a run that it repeats, unless that converged and this ran out of time.
    """
    with new_entry(folder) as entry:
        found = lineage(folder, summary.provenance.identity, summary.simulated_data, earlier)
        entry.replaces = found.repeated in (summary.status, NOT_CONVERGED)
        yield entry.path, found.earlier


def write_fit(run: Run, design: Design, earlier: Run | None, path: Path) -> Run:
    """Write the files of a fit of `design` into an empty folder, with what has changed."""
    changes = changes_between(earlier, run, design) if earlier else None
    return _write(replace(run, changes=changes), path)


def append(run: Run, folder: Path) -> Run:
    """Save `run` as the folder's newest, replacing nothing."""
    with new_entry(folder) as entry:
        return replace(_write(run, entry.path), folder=folder)


def amend(run: Run, folder: Path) -> None:
    """Replace the folder's newest run by `run`, which is the same with something added."""
    with new_entry(folder) as entry:
        if load_single(folder).results.provenance != run.results.provenance:
            raise InputError(f"{folder}: was fitted again in the meantime; repeat the command")
        entry.replaces = True
        _write(run, entry.path)


def _write(run: Run, path: Path) -> Run:
    budget = TimeBudget()
    with budget.stage("report"):
        write_run(run, path)
        write_report(run, path)
    seconds = run.results.seconds | {"report": budget.seconds["report"]}
    run = replace(run, summary=run.results.updated(seconds=seconds).to_json())
    write_json(path / SUMMARY, run.summary)
    return run
