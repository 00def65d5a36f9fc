"""How long work tells its caller where it is, without printing."""

from collections.abc import Callable

Progress = Callable[[str], None]  # called with one line of text


def silent(_: str) -> None:
    """Progress that nobody watches."""
