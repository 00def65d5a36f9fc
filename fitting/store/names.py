"""What follows from a group's name alone: its folder and its seed."""

import hashlib
import re
import unicodedata

GROUPS = "groups"
READABLE = 32  # letters of a name that its folder shows; Windows limits a whole path to 260


def _digest(text: str) -> str:
    """Names that differ only in case are one group, whichever spelling the file has first."""
    return hashlib.sha256(text.casefold().encode(errors="backslashreplace")).hexdigest()[:12]


def folder_of(name: str) -> str:
    """Relative to the top. The digest keeps `a/b` from `a-b`, and `CON` from being a device."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    readable = "-".join(re.findall("[a-z0-9]+", letters))[:READABLE].rstrip("-")
    return f"{GROUPS}/{readable or 'group'}-{_digest(name)}"


def seed_of(name: str, seed: int) -> int:
    """48 bits, which any reader of JSON keeps exactly."""
    return int(_digest(f"{seed}:{name}"), 16)
