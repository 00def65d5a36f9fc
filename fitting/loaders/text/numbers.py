"""The text of a cell -> a number."""

import math
import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from fitting.errors import InputError
from fitting.messages import Message

NOT_OBSERVED = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "?", "*", "**", "#n/a", "<na>"}
    | {"n/a", "na", "n.a.", "n.a", "nan", "null", "nd", "n/d", "n.d.", "nr", "n/r", "missing"}
    | {"no data", "not available", "not reported", "not recorded", "unknown", "suppressed"}
    | {":", "[c]", "[u]", "[x]", "[z]", "not applicable", "unreliable"}
)
FOOTNOTE = r"(?:[*†‡§¹²³⁰⁴-⁹ᵃᵇᶜ]+|\([a-z]\)|\[\w\])"
CELL = re.compile(
    r"(?P<below><=|≤|<|less than|fewer than|under)? ?(?P<sign>[-−–+])?"
    r"(?P<figures>[0-9.,][0-9.,'’ ]*?)(?P<power>e[-+]?[0-9]{1,3})? ?(?P<percent>%)? ?"
    rf"(?P<mark>{FOOTNOTE}|[epr])?"  # estimated, provisional, revised
)
LIMIT = r"(<?\d[\d.,' ]*?%?)"
WITH_INTERVAL = re.compile(rf"(.*\d%?) ?[\[(] ?{LIMIT} ?(?:[-–—;]|to|, ) ?{LIMIT} ?[\])]")
BOUNDED = re.compile(r"([0-9]{1,16}) to (<[0-9]{1,16})")  # as `tidy_csv` writes a censored sum
SPELLINGS = {
    mark: re.compile(
        rf"(?:[0-9]+|[1-9][0-9]{{0,2}}([{other} '’])[0-9]{{3}}(?:\1[0-9]{{3}})*)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+"
    )
    for mark, other in (".,", ",.")
}
LARGEST = 1e200  # so that no sum overflows
LONGEST = 400  # characters; no float needs more


class Number(NamedTuple):
    value: float  # NaN if not observed
    below: str = ""  # "<" or "≤" for a suppressed cell
    percent: bool = False
    mark: str = ""  # of a footnote
    least: float = 0.0  # the lower bound of a suppressed cell
    interval: tuple[str, ...] = ()  # the texts of the limits in "12 [9-15]"

    @property
    def exact(self) -> float:
        """NaN if it is suppressed."""
        return math.nan if self.below else self.value


def readings(text: str) -> dict[str, Number]:
    """What the text means under each decimal mark that it allows. Empty if it is no number."""
    text = text.casefold()
    if text in NOT_OBSERVED or text == "nil":
        return dict.fromkeys(".,", Number(0.0 if text == "nil" else math.nan))
    if len(text) > LONGEST:
        return {}
    if cell := WITH_INTERVAL.fullmatch(text):
        return {m: n._replace(interval=(cell[2], cell[3])) for m, n in readings(cell[1]).items()}
    if (cell := BOUNDED.fullmatch(text)) and int(cell[1]) < int(cell[2][1:]):
        return {m: n._replace(least=float(cell[1])) for m, n in readings(cell[2]).items()}
    if not (cell := CELL.fullmatch(text)):
        return {}
    below = {None: "", "<=": "≤", "≤": "≤"}.get(cell["below"], "<")
    found = {}
    for mark, spelling in SPELLINGS.items():
        is_grouped = re.search(f"[^0-9{mark}]", cell["figures"])  # as 1.200E+03 never is
        if spelling.fullmatch(cell["figures"]) and not (is_grouped and cell["power"]):
            digits = re.sub(f"[^0-9{mark}]", "", cell["figures"]).replace(",", ".")
            value = float(digits + (cell["power"] or ""))
            if value < LARGEST:
                signed = value if cell["sign"] in (None, "+") else -value
                found[mark] = Number(signed, below, bool(cell["percent"]), cell["mark"] or "")
    return found


@lru_cache(maxsize=4096)
def is_number(text: str) -> bool:
    return any(not math.isnan(number.value) for number in readings(text).values())


def is_two_ways(found: dict[str, Number]) -> bool:
    """Whether these are the readings of a text such as 1,204."""
    return len(found) == 2 and abs(found["."].value - found[","].value) > 0


def decimal_mark(texts: Collection[str], separator: str, counts: bool) -> str | None:
    """The decimal mark under which to read 1,204 and 1.204, or None if the texts do not tell."""
    found = {text: readings(text) for text in texts}
    proven = {next(iter(marks)) for marks in found.values() if len(marks) == 1}
    if proven:
        return proven.pop() if len(proven) == 1 else None
    used = {mark for text in found if is_two_ways(found[text]) for mark in ".," if mark in text}
    # Whole numbers below 1000 beside them show that not every cell has three decimals.
    among_whole = any(text.isdigit() and len(text) <= 3 for text in texts)
    if used == {","}:
        clues = counts + among_whole + (separator == ",")
        return "." if clues >= 2 else None
    if used == {"."} and counts:
        return "," if among_whole and separator != "," else None
    # Among whole numbers, a lone 1.204 is as likely to be a thousand.
    doubtful = separator == ";" or (among_whole and separator != ",")
    return "." if used <= {"."} and not doubtful else None


def read_number(text: str, mark: str | None) -> Number:
    """Raises InputError with the cause, in words that follow the quoted text."""
    found = readings(text)
    if not found and text.startswith("#"):
        raise InputError(Message("spreadsheet_error"))
    if not found:
        raise InputError(Message("not_a_number", text=text))
    if is_two_ways(found) and mark is None:
        point, comma = found["."].value, found[","].value
        raise InputError(Message("which_decimal_mark", point=point, comma=comma))
    return found.get(mark or ".") or next(iter(found.values()))
