"""Compare what a paper prints with what its equations give."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from fitting.papers.file import Row
from fitting.papers.quantities import Quantities
from fitting.wording import number

LAST_DIGITS = 1e-7  # a relative gap that the rounding inside a paper's own software explains

Verdict = Literal["agrees", "agrees but for the last digits", "differs", "not printed"]


@dataclass(frozen=True)
class Finding:
    """One line of the table of verdicts."""

    what: str
    printed: str
    computed: str
    verdict: Verdict
    numbers: tuple[float, ...]  # the computed value, or the two sides of a comparison


def judge(row: Row, quantities: Quantities) -> Finding:
    """A printed number agrees if the computed one rounds to it."""
    verdict: Verdict
    if row.holds:
        low, high, holds = quantities.sides(row.holds)
        text = f"{'holds' if holds else 'fails'}: {number(low, 5)} against {number(high, 5)}"
        if row.printed == "-":
            return Finding(row.what, "–", text, "not printed", (low, high))
        return Finding(row.what, "holds", text, "agrees" if holds else "differs", (low, high))

    if row.elasticity_to:
        value = quantities.elasticity(row.value, row.elasticity_to)
    else:
        value = quantities.value(row.value)
    printed = row.printed or "–"
    if row.formula:
        theirs = quantities.value(row.formula)
        printed = f"a formula that gives {number(theirs, 7)}"
        verdict = "agrees" if math.isclose(theirs, value, rel_tol=1e-9) else "differs"
    elif not row.printed:
        verdict = "not printed"
    else:
        gap = abs(value - float(row.printed))
        unit = row.rounded_to or 10.0 ** int(Decimal(row.printed).as_tuple().exponent)
        if float(row.printed) == 0:  # a printed 0 means none, not less than a half
            unit = 1e-12
        verdict = "agrees but for the last digits" if gap < LAST_DIGITS * abs(value) else "differs"
        verdict = "agrees" if gap <= unit / 2 else verdict
    return Finding(row.what, printed, number(value, 7 if row.formula else 10), verdict, (value,))
