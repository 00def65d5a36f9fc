"""Declared steps: from each on, a series is an estimated multiple of what it would be."""

import math
import re
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import sympy as sp

from fitting.design.calendar import on_twelfths
from fitting.design.definition import Design, Step
from fitting.distributions.priors import Prior
from fitting.errors import suggest
from fitting.files.toml_files import Faults
from fitting.messages import Message
from fitting.study.definition import DeclaredStep, FreeParameter, Series
from fitting.study.keys import Key
from fitting.units import decimal_year

PRIOR = Prior("lognormal", (1.0, 1.0), 0.0, math.inf)  # of a multiple: median 1, and sigma 1


def with_steps(design: Design) -> Design:
    """The design with a parameter for each step and series.

    A step before a series begins changes nothing in it, and is dropped. One with no observation
    after it stays, so that the forecast shows how little is known of it.
    """
    _check(design)
    site = design.site.name if design.site else None
    taken = {design.key(name).name for name in (*design.parameters, *design.derived)}
    taken |= {*design.model.states, *design.model.terms}
    found: dict[tuple[str, float], Step] = {}
    added: list[FreeParameter] = []
    notes: list[str] = []
    warnings: list[str] = []
    for declared in (each for each in design.study.steps if each.holds_at(site)):
        at, early, late = _time_of(declared.at, design.table), [], []
        for series in filter(declared.holds_for, design.series):
            rows = design.table[design.table["series"] == series.name]
            if (series.name, at) in found:
                continue
            after = shares_after(at, rows[["start", "end"]].to_numpy(float))
            if (after == 1).all():
                early.append(series.name)
                continue
            if not after.any():
                late.append(series.name)
            added.append(_multiple(series, declared, taken))
            step = Step(series.name, at, declared.text, declared.why, added[-1].name)
            found[series.name, at] = step
        if early:  # a site that opened later than the others is no mistake
            told = notes if site and not declared.groups else warnings
            told.append(Message("step_before_the_data", when=declared.text, series=early))
        if late:
            warnings.append(Message("step_after_the_data", when=declared.text, series=late))
    steps = tuple(sorted(found.values(), key=lambda step: step.at))
    return _with_estimates(replace(design, steps=steps), added).with_remarks(notes, warnings)


def _check(design: Design) -> None:
    """Raises `InputError` for a time of another kind than the data's, or an unknown condition."""
    study, calendar, faults = design.study, design.calendar, Faults(design.study.origin)
    names = [*(each.name for each in study.series), *(each.name for each in design.series)]
    for index, step in enumerate(study.steps, start=1):
        key = f"data.steps {index}"
        if isinstance(step.at, date) and not calendar.dated:
            faults.add(key, Message("step_among_numbers", when=step.text, unit=calendar.unit))
        elif not isinstance(step.at, date) and calendar.unit != study.time_unit:
            faults.add(key, Message("step_among_dates", when=step.text))
        for name in (name for name in step.series if name not in names):
            hint = suggest(name, names)
            faults.add(key, Message("step_unknown_series", name=name, suggestion=hint))
    faults.raise_any()


def _time_of(at: float | date, table: pd.DataFrame) -> float:
    """A date lies among twelfths if the data are in months, and else among days."""
    if not isinstance(at, date):
        return at
    if not on_twelfths(table[["start", "end"]].to_numpy(float)).all():
        return decimal_year(at)
    return (12 * at.year + at.month - 1 + (at.day - 1) / monthrange(at.year, at.month)[1]) / 12


def _multiple(series: Series, declared: DeclaredStep, taken: set[str]) -> FreeParameter:
    name = re.sub(r"\W", "_", f"{series.key.name}_step_{declared.text}")
    while name in taken or str(Key(name, series.key.index)) in taken:
        name += "_"
    key = Key(name, series.key.index)
    taken.add(str(key))
    about = f"what {series.name} is multiplied by from {declared.text} on"
    return FreeParameter(key, PRIOR, False, 0.0, math.inf, 1.0, about, pool="none")


def _with_estimates(design: Design, added: list[FreeParameter]) -> Design:
    symbols = {each.name: sp.Symbol(each.name) for each in added}
    units = {}
    for condition, unit in design.units.items():
        own = {e.key.name: symbols[e.name] for e in added if e.key.condition == condition}
        units[condition] = replace(unit, parameters=unit.parameters | own)
    return replace(
        design,
        estimates=(*design.estimates, *added),
        parameters=design.parameters | symbols,
        units=units,
        keys=design.keys | {each.name: each.key for each in added if each.key.index},
    )


def shares_after(at: float, periods: np.ndarray) -> np.ndarray:
    """How much of each period `(start, end)` comes after a time. An instant at it is after it."""
    start, end = periods.T
    lengths = np.where(end > start, end - start, 1.0)
    shares = np.clip((end - at) / lengths, 0, 1).round(6)
    return np.where(end > start, shares, start >= at - 1e-9)


def is_measured(step: Step, table: pd.DataFrame) -> bool:
    """Whether any of these observations of its series shows the level after it."""
    periods = table.loc[table["series"] == step.series, ["start", "end"]].to_numpy(float)
    return bool(shares_after(step.at, periods).any())


def step_heights(steps: Sequence[Step]) -> list[sp.Expr]:
    """The multiple before the first of these steps, and then after each."""
    symbols = [sp.Symbol(step.parameter) for step in steps]
    return [sp.Mul(*symbols[:count]) for count in range(len(steps) + 1)]


def step_mix(steps: Sequence[Step], periods: np.ndarray) -> np.ndarray:
    """The share of each period that is spent at each of those heights."""
    after = np.column_stack([shares_after(step.at, periods) for step in steps])
    return -np.diff(after, axis=1, prepend=1, append=0)
