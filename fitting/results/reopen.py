"""From a saved run back to its design and its draws."""

from dataclasses import replace
from typing import Any

import numpy as np
import tomli_w

from fitting.design.definition import MAX_TITLED, Site
from fitting.design.files import OBSERVATIONS, SITE, STUDY, design_of
from fitting.errors import shorten
from fitting.files.toml_files import parse_toml
from fitting.problem.problem import Problem
from fitting.results.run import Run
from fitting.units import DAYS_IN


def document_of(run: Run) -> dict[str, Any]:
    """The run's study as a TOML document, as its user wrote it.

    Release 1.1 and those before it rewrote a group's title, and put a study of dated days into
    years. Both are undone here.
    """
    document, summary = parse_toml(run.inputs[STUDY], STUDY), run.results
    if summary.group and SITE not in run.inputs:
        named = f": {shorten(summary.group.name, MAX_TITLED)}"
        document["title"] = document["title"].removesuffix(named)
    if _put_into_years(run):
        length = summary.study.written_unit
        days = length * DAYS_IN["year"]
        document["data"]["time_unit"] = min(DAYS_IN, key=lambda unit: abs(DAYS_IN[unit] - days))
        for table in (document["project"], *document.get("scenario", [])):
            for key in table.keys() & {"horizon", "step", "ramp"}:
                table[key] = round(table[key] / length, 9)
    return document


def _put_into_years(run: Run) -> bool:
    headings = run.inputs[OBSERVATIONS].partition("\n")[0].split(",")
    return run.results.study.written_unit != 1 and "time_unit" not in headings


def problem_of(run: Run, document: dict[str, Any] | None = None, origin: str = STUDY) -> Problem:
    """The run's problem, or the same with another study `document`."""
    files = run.inputs | {STUDY: tomli_w.dumps(document or document_of(run))}
    design = design_of(
        files, run.results.study.model, origin, "year" if _put_into_years(run) else None
    )
    if run.results.group and not design.site:
        design = replace(design, site=Site(run.results.group.name))
    return Problem.of(design, run.results.pooling)


def draws_of(run: Run, names: tuple[str, ...] | None = None) -> np.ndarray:
    """The stored draws `(walkers, draws, parameters)`; after least squares, the estimate alone."""
    estimates = run.results.least_squares.estimates
    if run.posterior is None:
        return np.array([[[estimates[name].value for name in names or estimates]]], dtype=float)
    return np.stack(
        [run.posterior.children["posterior"].dataset[name].values for name in names or estimates],
        -1,
    )
