"""What a heading or a label says about the cells that it names."""

import re
from collections.abc import Iterable
from enum import Enum, auto
from functools import lru_cache

from fitting.loaders.text.words import vocabulary, words


class Role(Enum):
    TIME = auto()
    SERIES = auto()
    VALUE = auto()
    SE = auto()
    N = auto()
    PART = auto()  # clinic, sex or age: counts may be summed over it
    PERSON = auto()  # identifies a patient
    SERIAL = auto()  # numbers or names the rows
    REMARK = auto()
    SIMULATED = auto()
    UNKNOWN = auto()


TIME_WORDS = {
    "year": vocabulary("year yr annee an ano anio jahr"),
    "half": vocabulary("half semester semestre"),
    "quarter": vocabulary("quarter quart qtr trimestre quartal"),
    "month": vocabulary("month mois mes monat"),
    "week": vocabulary("week wk epiweek semaine semana woche"),
    "day": vocabulary("day jour dia tag"),
    "date": vocabulary("date datum fecha datetime timestamp eventdate"),
    "period": vocabulary("period periode periodo pe periodid periodname periodcode fy"),
    "time": vocabulary("time t temps tiempo zeit"),
}
STARTS = vocabulary("start from begin beginning starting startdate")
ENDS = vocabulary("end to until ending ended enddate weekendingdate")
FACILITIES = vocabulary("""
    clinic clinique clinica facility hospital site centre center ward branch practice department
    post polyclinic laboratory lab
""")
UNITS = vocabulary("""
    organisation organization orgunit organisationunit organisationunitid ou organisationunitname
    organisationunitcode orgunitlevel org
""")
# Under these headings, publishers list places of every size together.
GEOGRAPHIES = vocabulary("geo geography entity jurisdiction country")
ANY_PLACES = GEOGRAPHIES | vocabulary("area location place region")
DIVISIONS = vocabulary(
    "district province county state city town village zone municipality municipio"
)
PLACES = FACILITIES | UNITS | ANY_PLACES | DIVISIONS
COMPASS = vocabulary("north south east west central urban rural northern southern eastern western")
WHEREABOUTS = PLACES | COMPASS
# DHIS2's options, which it keeps apart.
COMBOS = vocabulary("categoryoptioncombo catoptcombo attributeoptioncombo attroptcombo combo")
STRATA = vocabulary("sex sexe sexo gender age aged agegroup ageband edad idade alter altersgruppe")
SPLITS = PLACES | COMBOS | STRATA
PART_LABELS = WHEREABOUTS | vocabulary(
    "male female m f men women boy girl child children adult infant adolescent"
)
NO_SPLITS = vocabulary("result status outcome test reporting population")
AGE_BAND = re.compile(r"([<>≤≥]|under|over) \d\d?\b|\b\d\d? (\+|(to )?\d\d?\b|and over)")
TOTALS = vocabulary("total subtotal totaux totale gesamt summe sum overall")
WHOLES = ({"m", "f"}, {"male", "female"}, {"national"}, {"nationwide"}, {"countrywide"})
SUMMARIES = vocabulary("average mean median avg min max minimum maximum change difference")
OF_A_SUMMARY = vocabulary("annual yearly monthly national overall all year month clinic site")
PERCENTS = vocabulary("% percent percentage pct rate per proportion share prevalence ratio")
FILLERS = vocabulary("""
    value val valeur valor count case patient number no num nr of n # frequency freq estimate
    allergy allergic allergen positive new seen reported visit attendance people person the with
""")
REMARKS = vocabulary("""
    remark comment note notes footnote source flag storedby lastupdated updated created entered
    followup flwup description perioddescription datadescription organisationunitdescription
    deleted printed compared
""")
SERIES_WORDS = vocabulary("""
    series data dx dataelement dataname dataid datacode indicator variable allergen allergy
    diagnosis condition disease cause group type category
""")
SERIALS = vocabulary("no nr # id sn s n serial row index item name unnamed ref code")
PEOPLE = vocabulary("patient client child pt participant subject person record folder file")
OF_A_PERSON = vocabulary("dob birth born birthdate surname firstname lastname mrn patientid phone")
CASE_NUMBER = re.compile(
    r"(?i)(case|lab|opd|reg(?!ion)\w*|visit|specimen|card|hospital(?!\W*id))[\W_]*(no|id|number|#)\W*"
)
ERRORS = ({"se"}, {"sem"}, {"stderr"}, {"s", "e"}, {"standard", "error"}, {"std", "err"})
DENOMINATORS = vocabulary("n denominator tested examined sample trial")


def role_of(heading: str) -> Role:
    said = set(words(re.sub(r"(?<=[a-zA-Z])\d+$", "", heading)))
    plural = re.search(r"(?i)patients|clients|children|persons|numbers|\bof\b", heading)
    if said in ({"simulated"}, {"simulated", "data"}, {"synthetic"}):
        return Role.SIMULATED
    if said & OF_A_PERSON or (said & PEOPLE and said & SERIALS and not plural):
        return Role.PERSON
    if CASE_NUMBER.fullmatch(heading):
        return Role.PERSON
    if said & REMARKS or re.search(r"\wQF$", heading):  # a qualifier flag
        return Role.REMARK
    if is_error(said):
        return Role.SE
    if said and said & DENOMINATORS and said <= DENOMINATORS | FILLERS | {"size", "total"}:
        return Role.N
    if time_kind(heading) and not said & {"age", "aged", "per", "all"} and not said & TOTALS:
        return Role.TIME
    if said & SPLITS and not said & (SUMMARIES | PERCENTS | NO_SPLITS):
        return Role.PART
    if (said and said <= SERIALS | {"0"}) or (said == {"patient"} and not plural):
        return Role.SERIAL
    if said & SERIES_WORDS and not said & {"value", "count", "case", "number"}:
        return Role.SERIES
    if said and said <= FILLERS | TOTALS | PERCENTS | SERIES_WORDS:
        return Role.VALUE
    return Role.UNKNOWN


def time_kind(heading: str) -> str:
    """A key of `TIME_WORDS`, "start", "end", or "" for a heading that is not about time."""
    said = set(words(heading))
    kinds = [kind for kind, names in TIME_WORDS.items() if said & names]
    if said & {"t", "an"} and len(said) > 1 and kinds in (["time"], ["year"]):
        return ""
    bare = said - {word for kind in kinds for word in TIME_WORDS[kind]}
    if bare and "week" not in kinds and (bare <= STARTS or bare <= ENDS):
        return "start" if bare <= STARTS else "end"
    # In "Year and month" the finer one says what a number is.
    return next(
        (k for k in reversed(kinds) if k not in ("period", "time")), kinds[0] if kinds else ""
    )


def is_error(said: set[str]) -> bool:
    return said - FILLERS in ERRORS or said - FILLERS == {"std", "error"}


@lru_cache(maxsize=2**14)
def is_total(label: str) -> bool:
    said = words(label)
    if TOTALS.intersection(said):
        return True
    everything = SPLITS | FILLERS | SERIES_WORDS | TIME_WORDS["year"] | {"month", "period"}
    if set(said) - {"and"} in WHOLES:
        return True
    whole = {"all", "both", "combined"}
    return bool(whole.intersection(said)) and set(said) - whole <= everything


def is_summary(label: str) -> bool:
    """Whether it labels a figure worked out from the others, but not their sum."""
    if words(label)[:2] in (("of", "which"), ("of", "whom")):
        return True
    said = {word for word in words(label) if not word.isdigit()}
    return bool(said & SUMMARIES) and said <= SUMMARIES | FILLERS | PERCENTS | OF_A_SUMMARY


def is_part(said: Iterable[str]) -> bool:
    """Whether the words name a clinic, a sex or an age band."""
    said = list(said)
    if PERCENTS.intersection(said):
        return False
    return bool(
        PART_LABELS.intersection(said)
        or AGE_BAND.search(re.sub(r"(?<=\d)(y|yr|m)\b", "", " ".join(said)))
    )
