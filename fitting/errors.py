"""The errors that a user is meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches

MAX_FAULTS_SHOWN = 30


class Fault(str):
    """A whole message, with the `file` and the `key` that it is about, where those are known."""

    file: str
    key: str

    def __new__(cls, text: str, file: str = "", key: str = "") -> "Fault":
        fault = super().__new__(cls, text)
        fault.file, fault.key = file, key
        return fault


class InputError(ValueError):
    """Bad input. Each of `faults` names the file, the key or row, the value and what to do."""

    def __init__(self, *faults: str) -> None:
        self.faults = tuple(f if isinstance(f, Fault) else Fault(f) for f in dict.fromkeys(faults))
        super().__init__(*self.faults)

    def __str__(self) -> str:
        hidden = len(self.faults) - MAX_FAULTS_SHOWN
        more = [f"... and {hidden} more"] if hidden > 0 else []
        return "\n".join([*self.faults[:MAX_FAULTS_SHOWN], *more])


def shorten(value: object, width: int = 60) -> str:
    """A user's value on one line, cut to fit in a message, without control characters."""
    text = str(value)
    text = text if len(text) <= width else text[: width - 3] + "..."
    return "".join(c if c.isprintable() else " " for c in text)


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    choices = list(known)
    by_case = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(name[:100].casefold(), by_case, n=1):
        return f"did you mean `{by_case[close[0]]}`?"
    return f"choose from {shorten(', '.join(choices), 300)}" if choices else "none is defined"
