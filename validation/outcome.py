"""The result of one check."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Outcome:
    name: str
    passed: bool
    detail: str  # what was measured, and against which limit


def announce(title: str, outcomes: Iterable[Outcome]) -> int:
    """Print each as it comes. Returns the exit status."""
    passed = []
    for outcome in outcomes:
        passed.append(outcome.passed)
        mark = "ok  " if outcome.passed else "FAIL"
        print(f"{mark} {outcome.name}: {outcome.detail}", flush=True)
    print(f"{title}: {sum(passed)} passed, {len(passed) - sum(passed)} failed")
    return int(not all(passed))
