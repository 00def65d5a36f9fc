"""The result of one check."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Outcome:
    name: str
    passed: bool
    detail: str  # what was measured, and against which limit
