"""`make validate`: the reference problems, the five models, hard fits, PEtab, and real series."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fitting.files import bundled
from validation import (
    cut_short,
    drivers,
    hard_fits,
    hindcast,
    least_squares,
    petab,
    pooling,
    posteriors,
    recovery,
    troubles,
)
from validation.outcome import Outcome, announce

NIST = "NIST's Statistical Reference Datasets for nonlinear regression"
COPS = "the COPS 3.0 test set, by way of COPSBenchmark.jl"
PUBLISHED = {
    **dict.fromkeys(("misra1a", "boxbod", "rat42"), NIST),
    **dict.fromkeys(("alpha_pinene", "methanol"), COPS),
    "lynx_hare": "posteriordb, as hudson_lynx_hare-lotka_volterra",
    "boarding_school": "Grinsztajn, Semenova, Margossian and Riou's Stan case study, "
    '"Bayesian workflow for disease transmission modeling in Stan"',
    "us_children": "the data of the bundled study us-children; its reference posterior, from "
    "tempered sequential Monte Carlo, is not published",
}


def reference_outcomes(reference: Path, scratch: Path) -> Iterator[Outcome]:
    problems = sorted(path.parent for path in reference.glob("*/problem.md"))
    for name in sorted(PUBLISHED.keys() - {problem.name for problem in problems}):
        place = f"is not in {reference}; name its folder with REFERENCE="
        yield Outcome(name, False, f"{place}. It comes from {PUBLISHED[name]}")
    for problem in problems:
        try:
            if problem.name in posteriors.STUDIES:
                yield from posteriors.check(problem)
                yield from cut_short.check(problem)
            else:
                yield from least_squares.check(problem, scratch)
        except (ValueError, KeyError, OSError) as error:
            hint = "a new posterior needs a study under validation/studies"
            yield Outcome(problem.name, False, f"could not be checked: {error} ({hint})")


def outcomes(reference: Path, series: Path, problems: Path, scratch: Path) -> Iterator[Outcome]:
    yield from reference_outcomes(reference, scratch)
    for name in bundled.models():
        yield recovery.check(name, scratch)
    yield from hard_fits.check(seeds=(1,))
    yield from petab.seeded_slice(problems)
    yield from troubles.check(count=40)
    yield from pooling.check(sets=24)
    yield from drivers.check(series, scratch)
    yield from hindcast.seeded_slice(series)


def main(reference: str, series: str, problems: str) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        return announce(
            "validate", outcomes(Path(reference), Path(series), Path(problems), Path(scratch))
        )


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
