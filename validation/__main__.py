"""`make validate`: every reference problem in a folder, then recovery of the five models."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fitting import bundled
from validation import least_squares, posteriors, recovery
from validation.outcome import Outcome


def reference_outcomes(reference: Path, scratch: Path) -> Iterator[Outcome]:
    problems = sorted(path.parent for path in reference.glob("*/problem.md"))
    if not problems:
        print(f"skipped: no reference problems in {reference}; name their folder with REFERENCE=")
    for problem in problems:
        try:
            if problem.name in posteriors.STUDIES:
                yield from posteriors.check(problem)
            else:
                yield from least_squares.check(problem, scratch)
        except (ValueError, KeyError, OSError) as error:
            hint = "a new posterior needs a study under validation/studies"
            yield Outcome(problem.name, False, f"could not be checked: {error} ({hint})")


def outcomes(reference: Path, scratch: Path) -> Iterator[Outcome]:
    yield from reference_outcomes(reference, scratch)
    for name in bundled.models():
        yield recovery.check(name, scratch)


def main(reference: str) -> int:
    passed = []
    with tempfile.TemporaryDirectory() as scratch:
        for outcome in outcomes(Path(reference), Path(scratch)):
            passed.append(outcome.passed)
            print(
                f"{'ok  ' if outcome.passed else 'FAIL'} {outcome.name}: {outcome.detail}",
                flush=True,
            )
    print(f"validate: {sum(passed)} passed, {passed.count(False)} failed")
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
