"""The wording of every message, read from the TOML files beside this one."""

import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, NamedTuple

from fitting import wording


class Entry(NamedTuple):
    text: str
    remedy: str = ""
    page: str = ""
    settings: dict[str, Any] = {}


@cache
def catalogue() -> dict[str, Entry]:
    return {
        code: Entry(entry) if isinstance(entry, str) else Entry(**entry)
        for path in sorted(Path(__file__).parent.glob("*.toml"))
        for code, entry in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


def _rows(rows: int | list[int]) -> str:
    """Rows, given from 0, by the numbers that a spreadsheet shows."""
    distinct = [rows] if isinstance(rows, int) else sorted(set(rows))
    return ("row " if len(distinct) == 1 else "rows ") + wording.listed(row + 1 for row in distinct)


# A word after the style's name is its second argument: {n:counted start}, {labels:quoted 30}.
STYLES: dict[str, Callable[..., str]] = {
    "listed": wording.listed,  # a, b and 3 more
    "quoted": wording.quoted,  # `a`, `b` and 3 more
    "rows": _rows,
    "listing": wording.listing,  # a, b and c
    "names": wording.quoted_list,  # `a`, `b` and `c`
    "short": wording.shorten,
    "number": wording.number,
    "chance": wording.chance,
    "counted": wording.counted,
}


def fill(template: str, /, **arguments: Any) -> str:
    return "".join(
        [words + (name and style(arguments[name])) for words, name, style in _pieces(template)]
    )


@cache
def _pieces(template: str) -> list[tuple[str, str, Callable[[Any], str]]]:
    """The words before each field, its name and its style. Cached, as every cell may be faulty."""
    return [
        (words, name or "", _style(spec or ""))
        for words, name, spec, _ in Formatter().parse(template)
    ]


def _style(spec: str) -> Callable[[Any], str]:
    name, *words = spec.split() or [""]
    if name not in STYLES:
        return lambda value: format(value, spec)
    options = [int(word) if word.isdigit() else word for word in words]
    return lambda value: STYLES[name](value, *options)
