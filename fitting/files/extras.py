"""Libraries that only some users need."""

from importlib.util import find_spec

from fitting.errors import InputError


def require(extra: str, purpose: str, *modules: str) -> None:
    """Raises `InputError` unless these modules are installed."""
    if not all(map(find_spec, modules)):
        raise InputError(
            f"{purpose} needs the extra `{extra}`; install it with "
            f"""`pip install ".[{extra}]"` in allerfit's folder"""
        )
