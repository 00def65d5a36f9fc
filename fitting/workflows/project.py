"""Project a saved run again, with no refit."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from fitting.assessment.identifiability import find_identifiability
from fitting.errors import InputError
from fitting.files.toml_files import Faults, Table, parse_toml, read_text
from fitting.runs.assembly import with_projection
from fitting.runs.reopen import document_of, draws_of, problem_of
from fitting.runs.run import Run
from fitting.study.inputs import STUDY


class ScenarioFile(Table):
    scenario: list[Any] = []
    project: dict[str, Any] = {}


@threadpool_limits.wrap(1)
def project(run: Run, scenarios: Path | None = None, horizon: float | None = None) -> Run:
    """The run with the `scenarios` of this file and this `horizon`, in place of its study's."""
    document, unit = document_of(run), run.results.study.written_unit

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
    problem = problem_of(run, document, str(scenarios or (run.folder or Path()) / "inputs" / STUDY))
    draws = draws_of(run)
    identifiability = find_identifiability(problem, draws, run.results.provenance.seed)
    return with_projection(
        replace(run, changes=None), problem, draws, identifiability, bool(run.results.group)
    )
