"""The units of a design. What differs between conditions gets a key for each: `NAME[low]`."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sympy as sp

from fitting.design.curves import Curve, curve_of
from fitting.design.definition import Design, Unit, with_keys
from fitting.errors import InputError, shorten, suggest
from fitting.files.toml_files import Faults
from fitting.messages import Message
from fitting.model.algebra import names_in, resolve, substitute
from fitting.study.definition import END, NOW, Condition, Question, Study, Trees
from fitting.study.keys import CONDITION, Key
from fitting.study.trees import derived_trees, parameter_trees

MAX_CONDITIONS = 1000


def with_units(design: Design) -> Design:
    """The design with a unit for each condition in its table, or else with one for the whole."""
    conditions = _conditions(design)
    # Conditions are experiments on one system, and sites are not, so their defaults differ.
    usual = "shared" if design.study.condition_column else "none"
    estimates = tuple(replace(each, pool=each.pool or usual) for each in design.estimates)
    design, faults = replace(design, estimates=estimates), Faults(design.study.origin)
    curves = {name: _curves(design, name, faults) for name in conditions}
    faults.raise_any()
    units = {name: _unit(design, name, each, curves[name]) for name, each in conditions.items()}
    design = replace(design, units=units)
    return _indexed(design, conditions) if design.conditions else design


def _conditions(design: Design) -> dict[str, Condition]:
    """What the study says of each that the data name."""
    study = design.study
    if not study.condition_column:
        return {"": Condition()}
    names, column = list(dict.fromkeys(design.table[CONDITION])), shorten(study.condition_column)
    if len(names) > MAX_CONDITIONS:
        fault = Message(
            "too_many_conditions", column=column, count=len(names), limit=MAX_CONDITIONS
        )
        raise InputError(fault.within("at_key", file=study.origin, key="data.condition"))
    faults, held = Faults(study.origin), set(map(_plain, names))
    for name in study.conditions:
        if _plain(name) not in held:
            problem = f"the data have no such `{column}`; {suggest(name, names)}"
            faults.add(f"condition.{shorten(name)}", problem)
    faults.raise_any()
    given = {_plain(name): each for name, each in study.conditions.items()}
    return {name: given.get(_plain(name), Condition()) for name in names}


def _plain(name: str) -> str:
    """Without what a spreadsheet may change: case, and the .0 of 10.0."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", name.casefold())


def _curves(design: Design, condition: str, faults: Faults) -> dict[str, Curve]:
    seen, rows = (
        table[table[CONDITION] == condition] if condition else table
        for table in (design.observations.table, design.observations.inputs)
    )
    curves = {}
    for each in design.study.inputs:
        with faults.at(f"inputs.{Key(each.name).under(condition)}"):
            own = rows[rows["series"] == each.series]
            curves[each.name] = curve_of(each, own, design.calendar, seen["end"].max())
    return curves


def _unit(design: Design, name: str, condition: Condition, curves: dict[str, Curve]) -> Unit:
    study = design.study

    def parameters_with(own: Trees) -> Trees:
        if not name:
            return design.parameters
        estimated = [each for each in design.estimated if each not in own]
        apart = [each for each in design.estimates if each.pool != "shared"]
        symbols = {each.name: sp.Symbol(str(each.key.under(name))) for each in apart}
        trees = parameter_trees(study.model, study.fixed | own, estimated)
        return {key: substitute(tree, symbols) for key, tree in trees.items()}

    parameters, resting = parameters_with(condition.fixed), None
    if study.steady is not None or condition.run_in is not None:
        own = condition.fixed if condition.run_in is None else condition.run_in
        start = np.array(design.calendar.start)
        first = {key: sp.Float(float(curve.at(start)[0])) for key, curve in curves.items()}
        resting = _resting(study, study.fixed | own, parameters_with(own))
        resting |= {key: value for key, value in first.items() if key not in (study.steady or {})}
    return Unit(
        name=design.site.name if design.site else name,
        fixed=study.fixed | condition.fixed,
        parameters=parameters,
        derived=derived_trees(study.formulas, parameters) if name else design.derived,
        curves=curves,
        resting=resting,
        restarted=condition.restarted,
    )


def _resting(study: Study, fixed: Trees, parameters: Trees) -> Trees:
    """The parameters under the values of `[steady]`, which pass through those that are `fixed`."""
    given = {name: substitute(tree, parameters) for name, tree in (study.steady or {}).items()}
    written = resolve({name: tree for name, tree in fixed.items() if name not in given})
    known = parameters | given
    return known | {name: substitute(tree, known) for name, tree in written.items()}


def _indexed(design: Design, conditions: dict[str, Condition]) -> Design:
    """With a key in each condition for all that differs between them."""
    held = set(zip(design.table["series"], design.table[CONDITION], strict=True))
    series = tuple(
        replace(each, key=each.key.under(name))
        for each in design.series
        for name in conditions
        if (each.name, name) in held
    )

    def estimated_in(name: str, own: Condition) -> bool:
        return name not in own.fixed or (own.run_in is not None and name not in own.run_in)

    estimates = tuple(
        replace(each, key=each.key.under(name))
        for each in design.estimates
        for name in ([""] if each.pool == "shared" else conditions)
        if not name or estimated_in(each.name, conditions[name])
    )
    parameters = _merged({name: unit.parameters for name, unit in design.units.items()})
    parameters |= {each.key: sp.Symbol(each.name) for each in estimates}
    derived = _merged({name: unit.derived for name, unit in design.units.items()})
    indexed = replace(
        design,
        table=with_keys(design.table),
        series=series,
        estimates=estimates,
        parameters={str(key): tree for key, tree in parameters.items()},
        derived={str(key): tree for key, tree in derived.items()},
    )
    names = [*design.model.states, *(each.name for each in design.study.inputs)]
    keys = [Key(name).under(condition) for name in names for condition in conditions]
    keys += [*(each.key for each in series), *parameters, *derived, *indexed.hidden_states.values()]
    return replace(
        indexed,
        questions=_questions(indexed, {*design.parameters, *design.derived}),
        keys={str(key): key for key in keys if key.index},
    )


def _merged(trees: Mapping[str, Trees]) -> dict[Key, sp.Expr]:
    """One entry for what all the conditions share, and else one for each."""
    merged: dict[Key, sp.Expr] = {}
    for name in next(iter(trees.values())):
        each = {Key(name).under(condition): own[name] for condition, own in trees.items()}
        first, *others = each.values()
        same = all(tree == first for tree in others) and str(first) not in map(str, each)
        merged |= {Key(name): first} if same else each
    return merged


def _questions(design: Design, constants: set[str]) -> dict[str, Question]:
    """One about what differs between conditions is asked of each that has all that it names."""

    def name_in(condition: str, name: str) -> str:
        when = "" if name in constants else NOW if name.endswith(NOW) else END
        return f"{Key(name.removesuffix(when)).under(condition)}{when}"

    shared, questions = {*design.parameters, *design.derived}, {}
    states = [str(Key(state).under(name)) for state in design.model.states for name in design.units]
    tracks = [*(series.name for series in design.series), *states]
    known = shared | {track + when for track in tracks for when in (NOW, END)}
    for text, question in design.questions.items():
        differing = names_in(*question.sides) - shared
        for condition in design.units if differing else [""]:
            symbols = {name: sp.Symbol(name_in(condition, name)) for name in differing}
            if all(symbol.name in known for symbol in symbols.values()):
                comparison = tuple(
                    (substitute(low, symbols), substitute(high, symbols), equal)
                    for low, high, equal in question.comparison
                )
                asked = f"{text} {Key('').under(condition)}".strip()
                questions[asked] = Question(question.written, comparison)
    return questions
