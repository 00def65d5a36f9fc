"""Age bands that overlap would count people twice."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise

from fitting.loaders.entries.entry import Part
from fitting.loaders.findings import Findings, quoted

# As `words` leaves them: "0-4 years" is "0 4 year".
UNITS = re.compile(r"^aged? |^y ?(?=\d|lt|ge)|(?:(?<=\d) ?| )(?:y|yr|yrs|year)\b(?: old)?")
BELOW = re.compile(r"(?:[<≤]|under|less than|lt) ?(\d\d?)")
BETWEEN = re.compile(r"(\d\d?) (?:to )?(\d\d?)")
ABOVE = re.compile(
    r"(?:[>≥]|over|ge) ?(\d\d?)|(\d\d?) ?(?:\+|plus?|(?:and|or) (?:over|above|older))"
)
ADJUSTED = re.compile(r"\bage (standardi[sz]ed|adjusted)")


def check_ages(sums: Iterable[frozenset[Part]], findings: Findings) -> None:
    """Each of `sums` holds the parts that are added up for some period."""
    for parts in sums:
        for labels in zip(*parts, strict=True):
            bands = sorted((band, label) for label in set(labels) if (band := _ages(label)))
            if len(set(labels)) > 1 and (adjusted := [t for t in labels if ADJUSTED.search(t)]):
                told = f"{quoted(adjusted[0])} is no age band, and cannot be added to the others"
                findings.fault(told, needs_choice=True)
            for (younger, a), (older, b) in pairwise(bands):
                if older[0] < younger[1]:
                    findings.fault(
                        f"the age bands {quoted(a, b)} overlap, so their counts cannot be summed; "
                        "choose bands that do not with `where`, or set `[data] group`",
                        needs_choice=True,
                    )


def _ages(label: str) -> tuple[float, float] | None:
    label = UNITS.sub("", label)
    if found := BELOW.fullmatch(label):
        return 0, float(found[1])
    if found := BETWEEN.fullmatch(label):
        return float(found[1]), float(found[2])
    if found := ABOVE.fullmatch(label):
        return float(found[1] or found[2]), math.inf
    return None
