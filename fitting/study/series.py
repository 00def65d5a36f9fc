"""Check an `[observe.NAME]` table."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from fitting.errors import shorten, suggest
from fitting.loaders import Picking
from fitting.study.definition import Over, Series
from fitting.study.noise import NOISES
from fitting.toml_files import Faults, Table

NOISE_KEYS = ("sigma", "df", "dispersion")


class Entry(Table, Picking):
    expression: Any = None
    aliases: list[str] = []
    over: Over = "point"
    noise: str = ""
    sigma: Any = None
    df: Any = None
    dispersion: Any = None
    unit: str = ""


def read_series(
    name: str, raw: object, parse: Callable[[str, object], sp.Expr], faults: Faults
) -> Series | None:
    """The series. `parse` takes a key and its text, and records its own faults."""
    key = f"observe.{name}"
    entry = faults.validate(Entry, raw, key)
    if entry is None:
        return None
    if name != name.strip() or not name or not name.isprintable():
        faults.add(key, "a series needs a name in printable letters, with no space at either end")
    if entry.expression is None:
        faults.add(f"{key}.expression", "is missing; say which state or expression is observed")
    expression = parse(f"{key}.expression", 1 if entry.expression is None else entry.expression)
    given = {
        each: "se" if (each, text) == ("sigma", "se") else parse(f"{key}.{each}", text)
        for each in NOISE_KEYS
        if (text := getattr(entry, each)) is not None
    }
    if entry.noise not in NOISES:
        what = f"'{shorten(entry.noise)}' is not known" if entry.noise else "is missing"
        faults.add(f"{key}.noise", f"{what}; {suggest(entry.noise, NOISES)}")
        return None

    needed = NOISES[entry.noise].keys
    for each in NOISE_KEYS:
        value: Any = given.get(each)
        if each in needed and value is None:
            hint = "give a number, or a name that you list under [estimate]"
            faults.add(f"{key}.{each}", f"is missing; {entry.noise} noise needs it: {hint}")
        elif each not in needed and value is not None:
            faults.add(f"{key}.{each}", f"{entry.noise} noise takes no {each}; remove it")
        elif isinstance(value, sp.Number) and value <= 0:
            faults.add(f"{key}.{each}", f"{float(value):g} should be above 0")
    arguments: Any = ("n",) if entry.noise == "binomial" else tuple(map(given.get, needed))
    picking = Picking(**{each: getattr(entry, each) for each in Picking.model_fields})
    aliases = tuple(entry.aliases)
    return Series(
        name, expression, aliases, entry.over, entry.noise, arguments, entry.unit, picking
    )
