"""Several experiments in one fit: each has its own series, and may have its own values."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd
import sympy as sp

from fitting.errors import InputError, shorten, suggest
from fitting.model.algebra import names_in, resolve, substitute
from fitting.model.definition import Model
from fitting.study.definition import Study, keyed

MAX_CONDITIONS = 1000
APART = ("none", "partial")  # pools that give each condition a value of its own
NOW, END = "_now", "_end"  # after a series or state in a question: its projection

Trees = dict[str, sp.Expr]


def parameter_trees(
    model: Model, fixed: Mapping[str, sp.Expr], estimated: Collection[str]
) -> Trees:
    """Every parameter, in the estimated ones alone."""
    values = {name: sp.Float(value) for name, value in model.parameters.items()} | dict(fixed)
    values = resolve({name: tree for name, tree in values.items() if name not in estimated})
    values |= {name: sp.S.Zero for name, tree in values.items() if tree.is_zero}  # 0.0 != 0
    return values | {name: sp.Symbol(name) for name in estimated}


def steady_trees(study: Study) -> Trees:
    """As `study.parameters`, under the values of `[steady]`, which pass through `[fix]`."""
    if study.resting is not None:
        return study.resting
    given = {k: substitute(tree, study.parameters) for k, tree in (study.steady or {}).items()}
    written = resolve({k: tree for k, tree in study.fixed.items() if k not in given})
    known = study.parameters | given
    return known | {name: substitute(tree, known) for name, tree in written.items()}


def derived_trees(formulas: Mapping[str, sp.Expr], parameters: Trees) -> Trees:
    return resolve({name: substitute(tree, parameters) for name, tree in formulas.items()})


def with_keys(table: pd.DataFrame) -> pd.DataFrame:
    """The table with each row's condition in its `series`."""
    if "condition" not in table:
        return table
    return table.assign(series=list(map(keyed, table["series"], table["condition"])))


def without_keys(table: pd.DataFrame, conditions: Collection[str]) -> pd.DataFrame:
    """The inverse of `with_keys`: the condition is a last column."""
    if not conditions:
        return table
    own = {
        key: max((c for c in conditions if key.endswith(keyed("", c))), key=len, default="")
        for key in table["series"].unique()
    }
    names = {key: key.removesuffix(keyed("", condition)) for key, condition in own.items()}
    return table.assign(series=table["series"].map(names), condition=table["series"].map(own))


def with_conditions(study: Study, table: pd.DataFrame) -> Study:
    """The study for the conditions in `table`. What differs between them is named `NAME[low]`."""
    names = list(dict.fromkeys(table["condition"]))
    given = {_plain(name): trees for name, trees in study.overrides.items()}
    if len(names) > MAX_CONDITIONS:
        raise InputError(
            f"{study.origin}: data.condition: `{shorten(study.condition_column)}` has {len(names)} "
            f"values, and the limit is {MAX_CONDITIONS}; to fit each apart, use `group`"
        )
    if unknown := [k for k in study.overrides if _plain(k) not in map(_plain, names)]:
        raise InputError(
            *(
                f"{study.origin}: condition.{shorten(name)}: the data have no such "
                f"`{shorten(study.condition_column)}`; {suggest(name, names)}"
                for name in unknown
            )
        )
    own = {name: given.get(_plain(name), {}) for name in names}
    conditions = {name: _under(study, name, own[name]) for name in names}
    run_ins = {_plain(name): each for name, each in study.run_ins.items()}
    for name in names:
        if run_in := run_ins.get(_plain(name)):
            conditions[name] = replace(
                conditions[name],
                steady=study.steady or {},
                resting=steady_trees(_under(study, name, run_in.values)),
                restarted=run_in.restarted,
            )
    held = set(zip(table["series"], table["condition"], strict=True))
    series = [
        replace(each, name=keyed(each.name, name), condition=name)
        for each in study.series
        for name in names
        if (each.name, name) in held
    ]
    estimates = [
        replace(each, name=keyed(each.name, name))
        for each in study.estimates
        for name in (names if each.pool in APART else [""])
        if each.name not in own.get(name, {})
        or (_plain(name) in run_ins and each.name not in run_ins[_plain(name)].values)
    ]
    parameters = _merged({name: each.parameters for name, each in conditions.items()})
    parameters |= {each.name: sp.Symbol(each.name) for each in estimates}
    derived = _merged({name: each.derived for name, each in conditions.items()})

    shared, questions, asked = {*parameters, *derived}, {}, {}
    for text, pairs in study.questions.items():
        differing = names_in(*(side for pair in pairs for side in pair[:2])) - shared
        for name in names if differing else [""]:
            new = {k: _key(k, name, {*study.parameters, *study.derived}) for k in differing}
            tracks = [*(s.name for s in series), *(keyed(x, name) for x in study.model.states)]
            if {*new.values()} <= shared | {x + when for x in tracks for when in (NOW, END)}:
                symbols = {old: sp.Symbol(key) for old, key in new.items()}
                key = f"{text} {keyed('', name)}".strip()
                questions[key] = tuple(
                    (substitute(low, symbols), substitute(high, symbols), equal)
                    for low, high, equal in pairs
                )
                asked[key] = study.asked[text]
    return replace(
        study,
        series=tuple(series),
        estimates=tuple(estimates),
        parameters=parameters,
        derived=derived,
        questions=questions,
        asked=asked,
        conditions=conditions,
    )


def _plain(name: str) -> str:
    """Without what a spreadsheet may change: case, and the .0 of 10.0."""
    return re.sub(r"^(-?\d+)\.0+$", r"\1", name.casefold())


def _under(study: Study, name: str, own: Trees) -> Study:
    fixed, estimated = study.fixed | own, [k for k in study.estimated if k not in own]
    apart = {e.name: sp.Symbol(keyed(e.name, name)) for e in study.estimates if e.pool in APART}
    parameters = parameter_trees(study.model, fixed, estimated)
    parameters = {key: substitute(tree, apart) for key, tree in parameters.items()}
    derived = derived_trees(study.formulas, parameters)
    return replace(study, fixed=fixed, parameters=parameters, derived=derived)


def _merged(trees: Mapping[str, Trees]) -> Trees:
    """One entry for what all the conditions share, and else one for each."""
    merged: Trees = {}
    for name in next(iter(trees.values())):
        each = {keyed(name, condition): own[name] for condition, own in trees.items()}
        first, *others = each.values()
        same = all(tree == first for tree in others) and str(first) not in each
        merged |= {name: first} if same else each
    return merged


def _key(name: str, condition: str, constants: Collection[str]) -> str:
    if name in constants:
        return keyed(name, condition)
    track, _, when = name.rpartition("_")
    return f"{keyed(track, condition)}_{when}"
