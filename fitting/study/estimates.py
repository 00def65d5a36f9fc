"""Check an entry of a study's `[estimate]` table."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import sympy as sp
from pydantic import Field, create_model

from fitting.distributions.priors import FAMILIES, Prior
from fitting.errors import shorten, suggest
from fitting.files.toml_files import Faults, Table
from fitting.messages import Message
from fitting.model.definition import Model
from fitting.study.definition import FreeParameter
from fitting.study.keys import Key

DEFAULT_SIGMA = 1.0  # of the lognormal prior of an entry that names none

Parse = Callable[[str, object], sp.Expr]  # takes a key and its text, and records its own faults


class EstimateTable(Table):
    prior: Literal[None] = None
    min: float = -math.inf
    max: float = math.inf
    guess: float | None = None
    nominal: float | None = None
    about: str = ""
    pool: Literal["none", "shared", "partial"] | None = None
    spread: float | None = Field(None, gt=0)


def _schema(family: str) -> type[EstimateTable]:
    keys: dict = dict.fromkeys(FAMILIES[family].keys, (float, ...))
    return create_model(family, __base__=EstimateTable, prior=(str, ...), **keys)


def read_estimate(
    name: str, raw: object, model: Model, faults: Faults, parse: Parse | None = None
) -> FreeParameter | None:
    """The entry for `name`, or None once its faults are recorded.

    `parse` reads an argument that is written as an expression in the series' levels. Such an entry
    has no prior until `with_levels` gives it one.
    """
    key = f"estimate.{name}"
    if not isinstance(raw, dict):
        example = '{ prior = "lognormal", median = 1, sigma = 1 } or { guess = 1 }'
        faults.add(key, f"{shorten(repr(raw))} should be a table such as {example}")
        return None
    family = raw.get("prior")
    if family is not None and not (isinstance(family, str) and family in FAMILIES):
        hint = suggest(str(family), FAMILIES)
        faults.add(f"{key}.prior", f"{shorten(repr(family))} is not known; {hint}")
        return None
    before = len(faults.found)
    numeric = ("min", "max", "guess", *(FAMILIES[family].keys if family else ()))
    scaled = {
        each: parse(f"{key}.{each}", raw[each])
        for each in numeric
        if parse and isinstance(raw.get(each), str)
    }
    schema = _schema(family) if family else EstimateTable
    entry = faults.validate(schema, raw | dict.fromkeys(scaled, 1.0), key)
    if entry is None:
        return None
    if entry.spread is not None and entry.pool != "partial":
        faults.add(f"{key}.spread", Message("spread_without_pool"))
    about = entry.about or model.about.get(name, "")
    unscaled = FreeParameter(
        Key(name), None, family is None, -math.inf, math.inf, None, about, scaled
    )
    found = replace(unscaled, pool=entry.pool, nominal=entry.nominal, spread=entry.spread)
    if scaled:
        return found

    lower, upper, guess = entry.min, entry.max, entry.guess
    if family:
        for each in FAMILIES[family].positive:
            if getattr(entry, each) <= 0:
                faults.add(f"{key}.{each}", f"{getattr(entry, each):g} should be above 0")
        support = FAMILIES[family].support
        lower, upper = max(lower, support[0]), min(upper, support[1])
    elif "guess" not in raw:
        guess = model.parameters.get(name)
        if guess is None:
            faults.add(key, "is not one of the model's parameters, so it needs a prior or a guess")
    if lower >= upper:
        faults.add(key, f"has no room between min {lower:g} and max {upper:g}")
    elif guess is not None and not lower <= guess <= upper:
        what = "the guess" if "guess" in raw else "with no guess, the model's value"
        faults.add(key, Message("guess_outside", what=what, guess=guess, lower=lower, upper=upper))
    if len(faults.found) > before:
        return None

    prior = None
    if family:
        values = tuple(getattr(entry, each) for each in FAMILIES[family].keys)
        prior = Prior(family, values, lower, upper)
    elif guess is not None and guess > 0:
        prior = Prior("lognormal", (guess, DEFAULT_SIGMA), max(lower, 0.0), upper)
    return replace(found, prior=prior, lower=lower, upper=upper, guess=guess)
