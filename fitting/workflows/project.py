"""Project a saved run again, with no refit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from fitting.assessment.identifiability import find_identifiability
from fitting.design.files import STUDY
from fitting.errors import InputError
from fitting.execution.progress import Progress, Update, silent
from fitting.execution.settings import Settings
from fitting.files.toml_files import Faults, Table, as_toml, parse_toml, read_text
from fitting.loaders import one_of_each_kind
from fitting.results.grouped import GroupedRun
from fitting.results.reopen import document_of, draws_of, problem_of
from fitting.results.run import Run
from fitting.store.opening import AnyRun, opened
from fitting.study.people import PeopleFile
from fitting.wording import alarms
from fitting.workflows.groups.revise import revise
from fitting.workflows.pipeline import look_ahead
from fitting.workflows.repopulate import NewPeople, new_people

Scenarios = str | PathLike[str] | Mapping[str, Any] | Sequence[Mapping[str, Any]]


class ScenarioFile(Table):
    scenario: list[Any] = []
    project: dict[str, Any] = {}
    population: dict[str, Any] | None = None


def _scenario_file(given: Scenarios) -> tuple[dict[str, Any], str]:
    if isinstance(given, str | PathLike):
        return parse_toml(read_text(Path(given)), str(given)), str(given)
    if not (isinstance(given, Mapping) and given.keys() & {"scenario", "population"}):
        given = {"scenario": [given] if isinstance(given, Mapping) else given}
    return parse_toml(as_toml(given, "scenarios"), "scenarios"), "scenarios"


def project(
    run: AnyRun,
    scenarios: Scenarios | None = None,
    horizon: float | None = None,
    population: PeopleFile | None = None,
) -> Run | GroupedRun:
    """A new run with other scenarios, horizon or population, and no refit. Nothing is written.

    Args:
        run: A `Run` or a `GroupedRun`, or its folder.
        scenarios: In place of the study's: a TOML file of them, or one or a list of dicts with the
            keys of `[[scenario]]`.
        horizon: The time past the end of the data, in the study's own unit.
        population: A file or a DataFrame of the population, in place of `[population] file`.
    """
    run, action = prepared(opened(run), scenarios, horizon, population)
    return action(run) if isinstance(run, Run) else revise(run, action, Settings().cores, silent)


def prepared(
    run: Run | GroupedRun,
    scenarios: Scenarios | None,
    horizon: float | None = None,
    population: PeopleFile | None = None,
    progress: Progress = silent,
) -> tuple[Run | GroupedRun, Callable[[Run], Run]]:
    """Check the arguments. Returns the run to start from, and what to do to it or to each group."""
    file, origin = ScenarioFile(), None
    if scenarios is not None:
        given, origin = _scenario_file(scenarios)
        faults = Faults(origin)
        file = faults.validate(ScenarioFile, given) or file
        if not file.scenario and file.population is None:
            faults.add("scenario", "is missing; begin each one with the line [[scenario]]")
        faults.raise_any()
    if horizon is not None and not 0 <= horizon < math.inf:
        raise InputError(f"--horizon should be a number, 0 or more, not {horizon:g}")
    times = file.project | ({} if horizon is None else {"horizon": float(horizon)})
    if people := new_people(run, file.population, origin or STUDY, population):
        for alarm in alarms(False, one_of_each_kind(people.warnings)):
            progress(Update(alarm))
        run = people.above(run) if isinstance(run, GroupedRun) else run
    return run, partial(_projected, file.scenario, times, people, origin)


@threadpool_limits.wrap(1)
def _projected(
    scenarios: list[Any],
    times: dict[str, Any],
    people: NewPeople | None,
    origin: str | None,
    run: Run,
) -> Run:
    run = people.into(run) if people else run
    document = document_of(run)
    if scenarios:
        document["scenario"] = scenarios
    if times:
        document["project"] = document.get("project", {}) | times
    problem = problem_of(run, document, origin or str((run.folder or Path()) / "inputs" / STUDY))
    draws = draws_of(run)
    identifiability = find_identifiability(problem, draws, run.results.provenance.seed)
    return look_ahead(replace(run, changes=None, folder=None), problem, draws, identifiability)
