"""Read the values that a sweep gives each parameter."""

import math
from collections.abc import Sequence

import numpy as np

from fitting.errors import InputError, shorten
from fitting.model.definition import Model

MAX_LEVELS, MAX_VARIED = 200, 30


def parse_levels(text: str) -> list[float]:
    """`A,B,C`, or `LOW:HIGH:COUNT` for evenly spaced values."""
    spaced = text.count(":") == 2
    try:
        numbers = [float(part) for part in text.split(":" if spaced else ",")]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise InputError("should be finite numbers, as in `0.1,0.2,0.5`, or `LOW:HIGH:COUNT`")
    count = numbers[2] if spaced else float(len(numbers))
    if not (count.is_integer() and 1 <= count <= MAX_LEVELS):
        raise InputError(f"should have from 1 to {MAX_LEVELS} values, not {count:g}")
    levels = np.linspace(numbers[0], numbers[1], int(count)).tolist() if spaced else numbers
    return list(dict.fromkeys(levels))


def parse_varied(model: Model, entries: Sequence[str]) -> dict[str, list[float]]:
    """The values of each `NAME=A,B,C`. All faults are raised at once."""
    varied, faults = {}, list[str]()
    for entry in entries:
        name, _, text = (part.strip() for part in entry.partition("="))
        try:
            if not text:
                raise InputError("should be NAME=A,B,C")
            model.with_values({name: 0.0})
            if name in varied:
                raise InputError(f"`{name}` is varied twice; give all of its values at once")
            varied[name] = parse_levels(text)
        except InputError as error:
            faults += [fault.at(f"--vary {shorten(entry)}") for fault in error.faults]
    if len(entries) > MAX_VARIED:
        faults.append(f"--vary is given {len(entries)} times; the limit is {MAX_VARIED}")
    if faults:
        raise InputError(*faults)
    return varied
