"""The errors that a user is meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches

from fitting.messages import Message
from fitting.wording import shorten

MAX_FAULTS_SHOWN = 30


class InputError(ValueError):
    """Bad input. Each of `faults` names the file, the key or row, the value and what to do."""

    def __init__(self, *faults: str) -> None:
        self.faults = tuple(map(Message.of, dict.fromkeys(faults)))
        super().__init__(*self.faults)

    def __str__(self) -> str:
        hidden = len(self.faults) - MAX_FAULTS_SHOWN
        more = [f"... and {hidden} more"] if hidden > 0 else []
        return "\n".join([*self.faults[:MAX_FAULTS_SHOWN], *more])


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else the choices."""
    choices = list(known)
    by_case = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(name[:100].casefold(), by_case, n=1):
        return f"did you mean `{by_case[close[0]]}`?"
    return f"choose from {shorten(', '.join(choices), 300)}" if choices else "none is defined"
