"""Read and check a study file."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import sympy as sp
import tomli_w
from pydantic import Field

from fitting.errors import InputError, shorten, suggest
from fitting.files import bundled
from fitting.files.toml_files import Faults, Table, as_toml, parse_toml, read_text
from fitting.loaders.request import DataSettings, Upload
from fitting.messages import Message
from fitting.model.algebra import names_in, substitute
from fitting.model.definition import Model
from fitting.model.expressions import NAME, check_name, parse, parse_comparison
from fitting.model.file import load_model, parse_model
from fitting.study import petab
from fitting.study.definition import (
    END,
    LEVEL,
    NOW,
    Condition,
    FreeParameter,
    Question,
    Study,
    Trees,
)
from fitting.study.estimates import read_estimate
from fitting.study.input_series import read_inputs_table
from fitting.study.keys import Key
from fitting.study.leave_out import read_stretches
from fitting.study.narrowing import read_closed
from fitting.study.people import read_population_table
from fitting.study.scenarios import read_scenarios
from fitting.study.scope import Scope
from fitting.study.series import read_series
from fitting.study.steps import read_steps
from fitting.study.trees import derived_trees, parameter_trees
from fitting.units import MAX_OUTPUT_TIMES, UNNAMED

OURS = ("leave_out", "steps", "closed", "condition")  # keys of [data] that the loaders do not read
StudyLike = str | PathLike[str] | Mapping[str, Any] | Study
AXES = ("chain", "draw", "ensemble")


class StudyFile(Table):
    title: str = ""
    model: str = ""
    start: float | date | None = None
    assumptions: list[str] = []
    data: dict[str, Any] = {}
    observe: dict[str, Any] = {}
    fix: dict[str, Any] = {}
    estimate: dict[str, Any] = {}
    derive: dict[str, Any] = {}
    questions: dict[str, Any] = {}
    project: dict[str, Any] = {}
    scenario: list[Any] = []
    inputs: dict[str, Any] = {}
    condition: dict[str, dict[str, Any]] = {}
    steady: dict[str, Any] | None = None
    population: dict[str, Any] | None = None


class ProjectTable(Table):
    horizon: float = Field(default=20.0, ge=0)
    step: float = Field(default=1.0, gt=0)


def load_study(name_or_path: StudyLike) -> Study:
    """A bundled study by its name, or the study in a file. Raises `InputError` if it is faulty."""
    if isinstance(name_or_path, Study):
        return name_or_path
    if isinstance(name_or_path, Mapping):
        document = dict(name_or_path)
        model = load_model(document["model"]) if isinstance(document.get("model"), Model) else None
        document |= {"model": "model.toml"} if model else {}
        return build_study(parse_toml(as_toml(document, "study"), "study"), "study", model)
    given = name_or_path if isinstance(name_or_path, str) else Path(name_or_path)
    path = bundled.locate("study", given, bundled.studies())
    if path.suffix.lower() in petab.SUFFIXES:
        problem = petab.imported_from(path)
        study = build_study(problem.study, str(path), parse_model(problem.model, str(path)))
        listed = tuple((str(Key(name).under(own)), time) for name, own, time in problem.rows)
        return replace(study, data_file=Upload(petab.DATA, problem.data.encode()), listed=listed)
    return build_study(parse_toml(read_text(path), str(path)), str(path))


def revised(study: Study, **tables: Any) -> Study:
    """The study whose file has these tables in place of its own."""
    other = build_study(study.document | tables, study.origin, study.model)
    files: Any = {"data_file": study.data_file, "inputs": study.inputs, "people": study.people}
    return replace(other, **files, listed=study.listed)


def build_study(document: dict[str, Any], origin: str, model: Model | None = None) -> Study:
    """The study in a TOML document. Its paths are relative to `origin`, the file's own."""
    faults, folder = Faults(origin), Path(origin).parent
    if isinstance(document.get("model"), dict):  # written inside the study
        model = parse_model(as_toml(document["model"], origin), f"{origin}: model")
        document = document | {"model": "model.toml"}
    file = faults.validate(StudyFile, document) or StudyFile()
    for_loaders = {key: value for key, value in file.data.items() if key not in OURS}
    data = faults.validate(DataSettings, for_loaders, "data") or DataSettings()
    project = _read_project(file, faults)
    model = _with_unit(model or _find_model(file.model, folder, faults), data, faults)
    time_unit = data.time_unit or model.time_unit

    scope = Scope(model, _parameter_names(file, model, faults), list(file.inputs), faults)
    inputs = read_inputs_table(file.inputs, model, folder, faults)
    conditions = {name: _read_condition(name, x, scope) for name, x in file.condition.items()}
    series = [read_series(name, raw, scope) for name, raw in file.observe.items()]
    fixed = {name: tree for name, tree in model.formulas.items() if name not in file.estimate}
    fixed |= scope.values("fix", file.fix, scope.constants)
    steady = None if file.steady is None else scope.values("steady", file.steady, scope.parameters)
    constants = [*scope.constants, *file.derive]
    formulas = {k: scope.expression(f"derive.{k}", x, constants) for k, x in file.derive.items()}
    parameters, derived = _resolved(file, fixed, formulas, conditions, scope)
    estimates = _read_estimates(file, parameters | derived, scope)
    questions = _read_questions(file, constants, model, faults)
    _check_pooling(file, faults)
    scenarios = read_scenarios(file.scenario, model, parameters, faults)
    leave_out = read_stretches(file.data, file.observe, time_unit == "year", faults)
    closed = read_closed(file.data, faults)
    steps = read_steps(file.data, file.observe, faults)
    people = read_population_table(file.population, folder, faults)
    faults.raise_any()
    return Study(
        title=file.title or model.title,
        model=model,
        start=file.start,
        data=data.model_copy(update={"time_unit": time_unit}),
        data_file=folder / data.file if data.file else None,
        series=tuple(filter(None, series)),
        fixed=fixed,
        estimates=estimates,
        formulas=formulas,
        questions=questions,
        horizon=project.horizon,
        step=project.step,
        scenarios=scenarios,
        assumptions=tuple(file.assumptions),
        leave_out=leave_out,
        inputs=inputs,
        steady=steady,
        condition_column=file.data.get("condition"),
        conditions=conditions,
        document=document,
        origin=origin,
        steps=steps,
        closed=closed,
        people=people,
    )


def _read_project(file: StudyFile, faults: Faults) -> ProjectTable:
    project = faults.validate(ProjectTable, file.project, "project") or ProjectTable()
    if project.horizon / project.step > MAX_OUTPUT_TIMES:
        horizon, step, limit = project.horizon, project.step, MAX_OUTPUT_TIMES
        faults.add("project", Message("too_many_steps", horizon=horizon, step=step, limit=limit))
    for table, hint in (("observe", "a series"), ("estimate", "a parameter")):
        if not getattr(file, table):
            faults.add(table, Message("table_empty", what=hint))
    return project


def _with_unit(model: Model, data: DataSettings, faults: Faults) -> Model:
    """A model that names no unit of time takes the study's."""
    if model.time_unit == UNNAMED and data.time_unit not in (None, UNNAMED):
        named = parse_toml(model.text, "model") | {"time_unit": data.time_unit}
        return replace(model, time_unit=data.time_unit, text=tomli_w.dumps(named))
    if data.time_unit == UNNAMED != model.time_unit:
        problem = f"should name a unit, since the model counts {model.time_unit}s"
        faults.add("data.time_unit", problem)
    return model


def _read_condition(name: str, table: dict[str, Any], scope: Scope) -> Condition:
    key, own, faults = f"condition.{name}", dict(table), scope.faults
    for digits in filter(str.isdigit, own):  # TOML splits [condition.0.5] at the point
        faults.add(f"{key}.{digits}", f'needs quotes: [condition."{name}.{digits}"]')
        faults.raise_any()
    run_in = own.pop("steady") if isinstance(own.get("steady"), dict) else None
    restarted = own.pop("restart") if isinstance(own.get("restart"), list) else []
    for state in restarted:
        if run_in is None or state not in scope.model.states:
            problem = f"needs [{key}.steady]" if run_in is None else "is not a state"
            faults.add(f"{key}.restart", f"`{shorten(state)}` {problem}")
    return Condition(
        scope.values(key, own, scope.constants),
        None if run_in is None else scope.values(f"{key}.steady", run_in, scope.constants),
        tuple(restarted),
    )


def _resolved(
    file: StudyFile, fixed: Trees, formulas: Trees, conditions: dict[str, Condition], scope: Scope
) -> tuple[Trees, Trees]:
    """The parameters and the derived quantities. Formulas that go in a circle are faults."""
    parameters, derived = {name: sp.Symbol(name) for name in scope.parameters}, {}
    with scope.faults.at("fix"):
        parameters = parameter_trees(scope.model, fixed, list(file.estimate))
        with scope.faults.at("derive"):
            derived = derived_trees(formulas, parameters)
        for name, condition in conditions.items():
            for own in filter(None, (condition.fixed, condition.run_in)):
                with scope.faults.at(f"condition.{name}"):
                    parameter_trees(scope.model, fixed | own, file.estimate.keys() - own.keys())
    return parameters, derived


def _read_estimates(file: StudyFile, trees: Trees, scope: Scope) -> tuple[FreeParameter, ...]:
    constants = [*scope.constants, *file.derive]
    # A name that the user has defined keeps its meaning, even if it ends in `_level`.
    levels = {name + LEVEL for name in file.observe} - {*scope.everything, *constants}

    def argument(key: str, source: object) -> sp.Expr:
        with scope.faults.at(key):
            tree = substitute(parse(source, [*sorted(levels), *constants]), trees)
            if unknown := sorted(names_in(tree) - levels):
                raise InputError(f"uses `{unknown[0]}`; a prior may use only levels and constants")
            return tree
        return sp.S.One

    entries = file.estimate.items()
    found = (read_estimate(name, x, scope.model, scope.faults, argument) for name, x in entries)
    return tuple(filter(None, found))


def _read_questions(
    file: StudyFile, constants: list[str], model: Model, faults: Faults
) -> dict[str, Question]:
    projected = [name + when for name in (*file.observe, *model.states) for when in (NOW, END)]
    questions = {}
    for text, source in file.questions.items():
        with faults.at(f"questions.{text}"):
            questions[text] = Question(source, parse_comparison(source, [*constants, *projected]))
    return questions


def _check_pooling(file: StudyFile, faults: Faults) -> None:
    column, grouped = file.data.get("condition"), "group" in file.data
    if column is not None and not (isinstance(column, str) and column):
        faults.add("data.condition", "should be the heading of a column, in quotes")
    if column is not None and grouped:
        faults.add("data.condition", Message("condition_and_group"))
    if file.condition and column is None:
        faults.add("condition", 'needs the column that names them: condition = "..." under [data]')
    for name in file.estimate:
        if name in file.inputs:
            faults.add(f"estimate.{name}", Message("estimated_input"))


def _find_model(name: str, folder: Path, faults: Faults) -> Model:
    """The model. Without it no name can be checked, so its faults end the reading."""
    if not name:
        faults.add("model", Message("model_missing", choices=suggest("", bundled.models())))
        raise InputError(*faults.found)
    with faults.at("model"):
        path = bundled.locate("model", name, bundled.models(), folder)
        try:
            return load_model(path)
        except InputError as error:
            faults.found += error.faults
    raise InputError(*faults.found)


def _parameter_names(file: StudyFile, model: Model, faults: Faults) -> list[str]:
    """The model's parameters, then the study's own."""
    texts = [*file.fix.values(), *file.derive.values(), *file.questions.values()]
    for raw in file.estimate.values():
        texts += [v for k, v in raw.items() if k != "about"] if isinstance(raw, dict) else []
    used = set(
        re.findall(
            NAME,
            " ".join(_strings([texts, file.observe, file.scenario, file.condition, file.steady])),
        )
    )
    own = [name for name in {**file.fix, **file.estimate} if name not in model.parameters]
    for table in ("fix", "estimate", "derive"):
        for name in getattr(file, table):
            key = f"{table}.{name}"
            with faults.at(key):
                check_name(name)
            if name in AXES and table != "fix":
                faults.add(key, Message("names_an_axis"))
            elif name in model.states and table != "derive":
                faults.add(key, f"is a state; its value at the start is `{shorten(name)}_0`")
            elif name in model.states or name in model.terms:
                faults.add(key, Message("names_a_state"))
            elif table == "derive" and (name in model.parameters or name in own):
                faults.add(key, Message("names_a_parameter"))
            elif table == "estimate" and name in file.fix:
                faults.add(key, Message("estimated_and_fixed"))
            elif name in own and name not in used:
                hint = suggest(name, model.parameters)
                faults.add(key, f"is not a parameter of the model, and nothing uses it; {hint}")
    return [*model.parameters, *own]


def _strings(value: object) -> Iterator[str]:
    """The text values anywhere inside a table or list."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _strings(item)
