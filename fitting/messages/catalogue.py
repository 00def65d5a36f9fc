"""The wording of every message, read from the TOML files beside this one."""

import tomllib
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, NamedTuple

from fitting import wording

MOST_LISTED = 8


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


def listed(items: Iterable[object], most: int | str = MOST_LISTED) -> str:
    """The first few distinct items, and how many more there are."""
    distinct, most = list(dict.fromkeys(map(str, items))), int(most)
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more


def quoted(texts: str | Iterable[str], most: int | str = MOST_LISTED) -> str:
    """A user's text, or the first few of several, each cut short and in backticks."""
    texts = [texts] if isinstance(texts, str) else texts
    return listed((f"`{wording.shorten(text)}`" for text in texts), most)


def _rows(rows: int | list[int]) -> str:
    """Rows, given from 0, by the numbers that a spreadsheet shows."""
    distinct = [rows] if isinstance(rows, int) else sorted(set(rows))
    return ("row " if len(distinct) == 1 else "rows ") + listed(row + 1 for row in distinct)


# A word after the style's name is its second argument: {n:counted start}, {labels:quoted 30}.
STYLES: dict[str, Callable[..., str]] = {
    "listed": listed,  # a, b and 3 more
    "quoted": quoted,  # `a`, `b` and 3 more
    "rows": _rows,
    "listing": wording.listing,  # a, b and c
    "names": wording.quoted_list,  # `a`, `b` and `c`
    "short": lambda value, width=60: wording.shorten(value, int(width)),
    "number": lambda value, digits=3: wording.number(value, int(digits)),
    "chance": wording.chance,
    "counted": wording.counted,
}


class _Styled(Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        name, *options = format_spec.split() or [""]
        return STYLES[name](value, *options) if name in STYLES else format(value, format_spec)


fill = _Styled().format
