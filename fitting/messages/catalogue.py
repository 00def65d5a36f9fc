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


class _Styled(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        name, *options = format_spec.split() or [""]
        if name not in STYLES:
            return format(value, format_spec)
        return STYLES[name](value, *(int(x) if x.isdigit() else x for x in options))


fill = _Styled().format
