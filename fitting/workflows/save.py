"""Put a run and its report into a folder."""

from dataclasses import replace
from pathlib import Path

from fitting.errors import InputError
from fitting.execution.budget import TimeBudget
from fitting.files.plain_files import write_json
from fitting.report.run_page import write_report
from fitting.runs.changes import changes_between
from fitting.runs.files import load_run, write_run
from fitting.runs.history import SUMMARY, new_entry
from fitting.runs.lineage import lineage, replaces
from fitting.runs.run import Run
from fitting.study.inputs import Inputs


def save_fit(run: Run, inputs: Inputs, earlier: Run | None, folder: Path) -> Run:
    """Save `run` as the folder's newest, with what changed since the one before.

    That is `earlier`, unless another fit has written to the folder in the meantime.
    """
    with new_entry(folder) as entry:
        found = lineage(folder, run.summary["provenance"], inputs.observations.simulated, earlier)
        entry.replaces = replaces(run.status, (found.repeated or {}).get("status"))
        changes = changes_between(found.earlier, run, inputs) if found.earlier else None
        return _write(replace(run, changes=changes, folder=folder), entry.path)


def append(run: Run, folder: Path) -> Run:
    """Save `run` as the folder's newest, replacing nothing."""
    with new_entry(folder) as entry:
        return _write(replace(run, folder=folder), entry.path)


def amend(run: Run, folder: Path) -> Run:
    """Replace the folder's newest run by `run`, which is the same with something added."""
    with new_entry(folder) as entry:
        if load_run(folder).summary["provenance"] != run.summary["provenance"]:
            raise InputError(f"{folder}: was fitted again in the meantime; repeat the command")
        entry.replaces = True
        return _write(run, entry.path)


def _write(run: Run, path: Path) -> Run:
    budget = TimeBudget()
    with budget.stage("report"):
        write_run(run, path)
        write_report(run, path)
    seconds = run.summary["seconds"] | {"report": budget.seconds["report"]}
    run = replace(run, summary=run.summary | {"seconds": seconds})
    write_json(path / SUMMARY, run.summary)
    return run
