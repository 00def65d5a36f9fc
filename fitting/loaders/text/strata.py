"""The sex and the ages that a label names, and whether two labels can share a person."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from fitting.loaders.text.words import vocabulary

SEXES = dict.fromkeys(vocabulary("m male men man boy mle masculin masculino hombre homme"), "m")
SEXES |= dict.fromkeys(vocabulary("f female women woman girl fmle feminin feminino femme"), "f")
UNKNOWN = vocabulary("""
    unknown unk u other missing not unspecified undetermined na unbekannt inconnu ignorado
    desconocido diverse intersex
""")
# The years that nobody disputes.
STAGES = dict.fromkeys(vocabulary("child children paediatric pediatric boy girl"), (1.0, 12.0))
STAGES |= {"infant": (0, 1), "adolescent": (12, 18), "adult": (20, 60), "elderly": (65, math.inf)}
PER_YEAR = {"m": 12, "w": 52, "d": 365}
# As `words` leaves them: "0-4 years" is "0 4 year".
AGE = r"(\d{1,3})(?: ?(y|yrs?|year|ans?|ano|jahre|m|mos?|mth|month|w|week|d|day)\b)?"
BAND = re.compile(
    rf"(?:^| )(?:aged? |y ?)?(?:(?P<below>[<≤]|under|less than|lt)|(?P<above>[>≥]|over|ge))? ?{AGE}"
    rf"(?:(?: | to | a | bis |t)y?{AGE})?"
    r"(?P<on> ?(?:\+|plus?|(?:and|or) (?:over|above|older|more)))?"
    r"(?P<down> (?:and|or) (?:under|below|younger|less))?\b"
    r"(?: \+)?(?: (?:y|yrs?|year)\b)?(?: old)?"
)


class Stratum(NamedTuple):
    sex: str  # "m", "f" or ""
    ages: tuple[float, float] | None  # in years
    rest: frozenset[str]  # the other words
    is_young: bool | None  # true for "Children", false for "Women", None if no word says

    @property
    def is_unknown(self) -> bool:
        """Whether it is of the people whom the other labels leave over."""
        return bool(self.rest & UNKNOWN) and not self.ages

    def is_apart_from(self, other: "Stratum") -> bool:
        if self.is_unknown or other.is_unknown or {self.sex, other.sex} == {"m", "f"}:
            return True
        if {self.is_young, other.is_young} == {True, False}:
            return True
        a, b = self.ages, other.ages
        return bool(a and b and (a[1] <= b[0] or b[1] <= a[0]))


@lru_cache(maxsize=4096)
def stratum(label: str) -> Stratum:
    """`label` is words with spaces between."""
    ages: tuple[float, float] | None = None
    if band := BAND.search(label):
        first, unit, last, last_unit = band.groups()[2:6]
        low = int(first) / PER_YEAR.get((unit or last_unit or "y")[0], 1)
        high = int(last) / PER_YEAR.get((last_unit or "y")[0], 1) if last else low
        is_open = band["above"] or band["on"] or "+" in band[0]
        ages = (0, low) if band["below"] or band["down"] else (low, math.inf if is_open else high)
        label = f"{label[: band.start()]} {label[band.end() :]}"
    said = frozenset(label.split())
    sexes = {SEXES[word] for word in said if word in SEXES}
    stage = next((STAGES[word] for word in STAGES if word in said), None)
    is_young = stage[0] < 18 if stage else False if said & {"men", "women"} else None
    sex = sexes.pop() if len(sexes) == 1 else ""
    ages = ages or (None if sex else stage)  # "Boys" may be of any age below that of men
    return Stratum(sex, ages, said - {*SEXES, *STAGES}, is_young)
