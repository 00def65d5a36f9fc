"""Numbers, lists and notices as they read in a sentence."""

import math
from collections.abc import Iterable

MOST_LISTED = 8


def number(value: float | None, digits: int = 3) -> str:
    """`value` to a few significant digits; a dash if it does not exist."""
    if value is None or math.isnan(value):
        return "–"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded + 0.0:,.{max(digits, 9)}g}" if abs(rounded) < 1e9 else f"{rounded:g}"


def shorten(value: object, width: int = 60) -> str:
    """A user's value on one line, cut to fit in a message, without control characters."""
    text = str(value)
    text = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(c if c.isprintable() else " " for c in text)


def counted(count: int, noun: str) -> str:
    """`1 start`, `2,000 starts`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def reading(value: float | None, suppressed: bool | None, at_least: float | None = None) -> str:
    """An observation in full: `1,204`, `below 5`, or `20 to below 25`."""
    if suppressed and at_least is not None and not math.isnan(at_least):
        return f"{number(at_least, 9)} to below {number(value, 9)}"
    return f"{'below ' if suppressed else ''}{number(value, 9)}"


def distinct(median: float | None, low: float | None, high: float | None) -> list[str]:
    """The three, rounded to what the interval supports: to the second digit of its width.

    Each has two digits at least, and over three only if it takes more to tell the ends apart.
    """
    most = next((n for n in range(3, 7) if number(low, n) != number(high, n)), 3)
    width = abs(high - low) if low is not None and high is not None else math.nan

    def digits(value: float | None) -> int:
        if not (value and math.isfinite(value) and 0 < width < math.inf):
            return most
        return min(
            2 + max(math.floor(math.log10(abs(value))) - math.floor(math.log10(width)), 0), most
        )

    return [number(value, digits(value)) for value in (median, low, high)]


def chance(probability: float | None) -> str:
    """A probability as a percentage that never claims certainty from a finite sample."""
    if probability is None:
        return "unknown"
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else f"{probability:.0%}"


def listing(items: Iterable[str], joiner: str = "and") -> str:
    """`a, b and c`."""
    *most, last = list(items) or [""]
    return f"{', '.join(most)} {joiner} {last}" if most else last


def quoted_list(names: Iterable[str], joiner: str = "and") -> str:
    """A listing with each name in backticks, which the report shows as code."""
    return listing((f"`{name}`" for name in names), joiner)


def listed(items: Iterable[object], most: int = MOST_LISTED) -> str:
    """The first few distinct items, and how many more there are."""
    distinct = list(dict.fromkeys(map(str, items)))
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more


def quoted(texts: str | Iterable[str], most: int = MOST_LISTED) -> str:
    """A user's text, or the first few of several, each cut short and in backticks."""
    texts = [texts] if isinstance(texts, str) else texts
    return listed((f"`{shorten(text)}`" for text in texts), most) or "no names"


def period(start: float, end: float) -> str:
    """`2017`, `1997–1999` or `2017.25 to 2017.5`."""
    if end == start or (end - start == 1 and float(start).is_integer()):
        return f"{start:.6g}"
    if float(start).is_integer() and float(end).is_integer():
        return f"{start:.0f}–{end - 1:.0f}"
    return f"{start:.6g} to {end:.6g}"


def notice(simulated: bool) -> list[str]:
    """The line that comes first if the data are not real."""
    return ["SIMULATED DATA: these are not real observations."] if simulated else []


def alarms(simulated: bool, warnings: Iterable[str]) -> list[str]:
    """What a user must see even when they did not ask."""
    label = ["Note: the data are SIMULATED, not real observations."] if simulated else []
    return label + [line for warning in warnings for line in f"Warning: {warning}".split("\n")]
