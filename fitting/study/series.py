"""Check an `[observe.NAME]` table."""

import re
from typing import Any

import sympy as sp
from pydantic import create_model

from fitting.distributions.noise import NOISES
from fitting.errors import shorten, suggest
from fitting.files.toml_files import Table
from fitting.loaders import Picking
from fitting.messages import Message
from fitting.study.definition import Over, Records, Series
from fitting.study.keys import Key
from fitting.study.scope import Scope

NOISE_KEYS = tuple(dict.fromkeys(key for noise in NOISES.values() for key in noise.keys))
RATE = re.compile(r"(?i)%|/|\b(per|percent|rate|share|proportion)\b")  # in the unit of a total


class SeriesTable(Table, Picking):
    expression: Any = None
    aliases: list[str] = []
    over: Over = "point"
    noise: str = ""
    unit: str = ""
    optional: bool = False
    season: bool = False
    delay: Any = None
    records: Records | None = None
    per_head: bool | None = None


_OPTIONAL: dict[str, Any] = dict.fromkeys(NOISE_KEYS, (Any, None))
WithNoise = create_model("WithNoise", __base__=SeriesTable, **_OPTIONAL)


def read_series(name: str, raw: object, scope: Scope) -> Series | None:
    """The series, or None once its faults are recorded."""
    key, parse, faults = f"observe.{name}", scope.expression, scope.faults
    entry = faults.validate(WithNoise, raw, key)
    if entry is None:
        return None
    if name != name.strip() or not name or not name.isprintable():
        faults.add(key, "a series needs a name in printable letters, with no space at either end")
    if entry.expression is None:
        faults.add(f"{key}.expression", Message("expression_missing"))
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

    noise = NOISES[entry.noise]
    needed = noise.keys
    for each in NOISE_KEYS:
        value: Any = given.get(each)
        if each in needed and value is None:
            faults.add(f"{key}.{each}", Message("noise_key_missing", noise=entry.noise))
        elif each not in needed and value is not None:
            faults.add(f"{key}.{each}", Message("noise_key_unused", noise=entry.noise, key=each))
        elif isinstance(value, sp.Number) and value <= 0:
            faults.add(f"{key}.{each}", f"{float(value):g} should be above 0")
    delay = None if entry.delay is None else parse(f"{key}.delay", entry.delay, scope.constants)
    if delay is not None and delay.is_negative:
        faults.add(f"{key}.delay", f"{float(delay):g} should be 0 or more")
    arguments: Any = ("n",) if noise.out_of_n else tuple(map(given.get, needed))
    tallied = entry.over == "total" or noise.is_count
    usual: Records = "care" if tallied and not noise.out_of_n else "disease"
    counts = not noise.out_of_n and (noise.is_count or (tallied and not RATE.search(entry.unit)))
    if entry.per_head and noise.out_of_n:
        faults.add(f"{key}.per_head", Message("per_head_of_a_share"))
    return Series(
        key=Key(name),
        expression=expression,
        aliases=tuple(entry.aliases),
        over=entry.over,
        noise=noise,
        arguments=arguments,
        unit=entry.unit,
        optional=entry.optional,
        season=entry.season,
        delay=delay,
        records=entry.records or usual,
        per_head=counts if entry.per_head is None else entry.per_head,
        picking=Picking(**{each: getattr(entry, each) for each in Picking.model_fields}),
    )
