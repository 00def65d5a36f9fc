"""Read and check a model file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import sympy as sp

from fitting.errors import InputError, shorten, suggest
from fitting.files import bundled
from fitting.files.toml_files import Faults, Table, as_toml, parse_toml, read_text
from fitting.model import sbml
from fitting.model.algebra import resolve, substitute
from fitting.model.definition import Model, Reproduction
from fitting.model.events import read_events
from fitting.model.expressions import check_name, parse
from fitting.units import TimeUnit

MAX_STATES = 500
ModelLike = str | Path | Mapping[str, Any] | Model


class ModelFile(Table):
    title: str = ""
    source: str = ""
    time_unit: TimeUnit = "year"
    parameters: dict[str, Any] = {}
    inputs: dict[str, Any] = {}
    states: dict[str, Any] = {}
    terms: dict[str, Any] = {}
    equations: dict[str, Any] = {}
    reproduction: dict[str, Any] | None = None
    event: list[Any] = []


class ParameterEntry(Table):
    value: float | str
    about: str = ""
    assumed: bool = False


class StateEntry(Table):
    initial: float | str
    about: str = ""
    assumed: bool = False


class ReproductionTable(Table):
    infected: list[str]
    new_infections: dict[str, Any]


def load_model(name_or_path: ModelLike) -> Model:
    """A bundled model by its name, or the model in a file. Raises `InputError` if it is faulty.

    Args:
        name_or_path: A bundled name, a TOML or SBML file, or a folder that holds `model.toml`;
            or a dict with the keys of that file.
    """
    if isinstance(name_or_path, Model):
        return name_or_path
    if isinstance(name_or_path, Mapping):
        return parse_model(as_toml(name_or_path, "the model"), "the model")
    path = bundled.locate("model", name_or_path, bundled.models())
    if path.suffix.lower() in sbml.SUFFIXES:
        return parse_model(sbml.model_text(path), str(path))
    return parse_model(read_text(path), str(path))


def parse_model(text: str, origin: str = "model.toml") -> Model:
    """The model in `text`, which messages call `origin`."""
    faults = Faults(origin)
    file = faults.validate(ModelFile, parse_toml(text, origin)) or ModelFile()
    if not 0 < len(file.states) <= MAX_STATES:
        faults.add("states", f"has {len(file.states)} states; a model has from 1 to {MAX_STATES}")
        faults.raise_any()
    names = _declared_names(file, faults)
    given, about, assumed = _values(file, faults)

    unresolved, terms = dict[str, sp.Expr](), dict[str, sp.Expr]()
    for name, source in file.terms.items():
        with faults.at(f"terms.{name}"):
            unresolved[name] = parse(source, names)
    with faults.at("terms"):
        terms = resolve(unresolved)

    def written_out(source: object) -> sp.Expr:
        return substitute(parse(source, names), terms)

    at_start = {"t": sp.S.Zero} | {state: sp.Symbol(f"{state}_0") for state in file.states}
    formulas = {}
    for name, source in given.items():
        if isinstance(source, str):
            key = _key_of(name, file)
            key += ".initial" if key.startswith("states") else ".value"
            try:
                if name in file.inputs:
                    raise InputError("an input cannot have one")
                formulas[name] = substitute(written_out(source), at_start)
            except InputError as error:
                faults.add(key, f"'{shorten(source)}' should be a number or an expression: {error}")
    parameters = {name: 0.0 if isinstance(x, str) else x for name, x in given.items()}
    if formulas and not faults.found:
        with faults.at("parameters"):
            numbers = {name: sp.Float(x) for name, x in parameters.items()}
            parameters = {name: float(x) for name, x in resolve(numbers | formulas).items()}

    def rates(key: str, sources: dict[str, Any], states: list[str]) -> dict[str, sp.Expr]:
        found = dict.fromkeys(states, sp.S.Zero)
        for state, source in sources.items():
            if state not in found:
                faults.add(f"{key}.{state}", f"is not one of the states; {suggest(state, states)}")
            with faults.at(f"{key}.{state}"):
                found[state] = written_out(source)
        return found

    equations = rates("equations", file.equations, list(file.states))
    for state in file.states:
        if state not in file.equations:
            faults.add(f"equations.{state}", "is missing; give the rate of change of each state")

    reproduction = None
    if file.reproduction is not None and (
        table := faults.validate(ReproductionTable, file.reproduction, "reproduction")
    ):
        infected = list(dict.fromkeys(table.infected))
        if not infected:
            faults.add("reproduction.infected", "is empty; list the infected states")
        for state in infected:
            if state not in file.states:
                hint = suggest(state, file.states)
                faults.add("reproduction.infected", f"`{shorten(state)}` is not a state; {hint}")
        new = rates("reproduction.new_infections", table.new_infections, infected)
        reproduction = Reproduction(tuple(infected), new)

    constants = [*file.parameters, *(f"{state}_0" for state in file.states)]
    events = read_events(file.event, written_out, file.states, constants, faults)
    faults.raise_any()
    return Model(
        title=file.title or Path(origin).stem,
        source=file.source,
        time_unit=file.time_unit,
        states=tuple(file.states),
        parameters=parameters,
        about=about,
        assumed=frozenset(assumed),
        terms=terms,
        equations=equations,
        reproduction=reproduction,
        text=text,
        inputs=tuple(file.inputs),
        events=events,
        formulas=formulas,
    )


def _declared_names(file: ModelFile, faults: Faults) -> dict[str, str]:
    """What each name that an expression may use stands for."""
    names = {f"{state}_0": f"the initial value of `{shorten(state)}`" for state in file.states}
    for table in ("parameters", "inputs", "states", "terms"):
        for name in getattr(file, table):
            with faults.at(f"{table}.{name}"):
                check_name(name)
            if (table, name) == ("states", "time"):
                reason = "is the heading of the time in tables"
                faults.add("states.time", f"{reason}; choose another name")
            elif name in names:
                faults.add(f"{table}.{name}", f"is already {names[name]}; choose another name")
            names[name] = f"in [{table}]"
    return {**names, "t": "time"}


def _key_of(name: str, file: ModelFile) -> str:
    table = "parameters" if name in file.parameters else "inputs" if name in file.inputs else ""
    return f"{table}.{name}" if table else f"states.{name.removesuffix('_0')}"


def _values(
    file: ModelFile, faults: Faults
) -> tuple[dict[str, float | str], dict[str, str], set[str]]:
    values, about, assumed = {}, {}, set()
    for name, raw in (file.parameters | file.inputs).items():
        key = _key_of(name, file)
        long = raw if isinstance(raw, dict) else {"value": raw}
        if parameter := faults.validate(ParameterEntry, long, key):
            values[name], about[name] = parameter.value, parameter.about
            if parameter.assumed:
                assumed.add(name)
    for name, raw in file.states.items():
        long = raw if isinstance(raw, dict) else {"initial": raw}
        if state := faults.validate(StateEntry, long, f"states.{name}"):
            values[f"{name}_0"], about[name] = state.initial, state.about
            about[f"{name}_0"] = f"{state.about or name}, at the start"
            if state.assumed:
                assumed.add(f"{name}_0")
    return values, about, assumed
