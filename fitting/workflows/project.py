"""Project a saved run again, with no refit."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from fitting.assessment.identifiability import find_identifiability
from fitting.errors import InputError
from fitting.files.toml_files import Faults, Table, parse_toml, read_text
from fitting.projection.bands import project
from fitting.runs.assembly import with_projection_of
from fitting.runs.files import load_run
from fitting.runs.history import check_destination
from fitting.runs.reopen import document_of, draws_of, problem_of
from fitting.runs.run import Run
from fitting.study.inputs import STUDY
from fitting.workflows.save import append


class ScenarioFile(Table):
    scenario: list[Any] = []
    project: dict[str, Any] = {}


def project_again(
    folder: Path,
    scenarios: Path | None = None,
    horizon: float | None = None,
    out: Path | None = None,
) -> Run:
    """Save the new projection as the newest run of `out`, or else of the run's own folder."""
    run = load_run(folder)
    document = document_of(run)
    unit = run.summary["study"].get("written_unit", 1.0)

    def rescaled(table: Any, *keys: str) -> Any:
        """A daily study of dated data is saved in years, but its user still counts in days."""
        if unit == 1 or not isinstance(table, dict):
            return table
        return table | {k: table[k] * unit for k in keys if type(table.get(k)) in (int, float)}

    if scenarios:
        faults = Faults(str(scenarios))
        file = faults.validate(ScenarioFile, parse_toml(read_text(scenarios), str(scenarios)))
        if not (file and file.scenario):
            faults.add("scenario", "is missing; begin each one with the line [[scenario]]")
        faults.raise_any()
        assert file is not None
        document |= {
            "scenario": [rescaled(table, "ramp") for table in file.scenario],
            "project": document.get("project", {}) | rescaled(file.project, "horizon", "step"),
        }
    if horizon is not None:
        if not 0 <= horizon < math.inf:
            raise InputError(f"--horizon should be a number, 0 or more, not {horizon:g}")
        document["project"] = document.get("project", {}) | {"horizon": horizon * unit}
    problem = problem_of(run, document, str(scenarios or folder / "inputs" / STUDY))
    check_destination(out or folder)

    draws, seed = draws_of(run), run.summary["provenance"]["seed"]
    projection = project(problem, draws, seed)
    run = with_projection_of(
        run, problem, draws, projection, find_identifiability(problem, draws, seed)
    )
    return append(replace(run, changes=None), out or folder)
