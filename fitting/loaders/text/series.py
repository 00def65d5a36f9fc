"""Which heading or label stands for which series of the study."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from fitting.errors import InputError
from fitting.loaders.findings import Findings
from fitting.loaders.request import DataSettings, Wanted
from fitting.loaders.text import headings
from fitting.loaders.text.words import fold, vocabulary, words
from fitting.messages import Message

TOTAL = "\0total"  # in place of a part's name; no cell holds a NUL
NEGATIONS = vocabulary("non not without excluding excl except neither nor negative neg")
CUMULATIVE = vocabulary("cumulative cum cumul running ytd acumulado")
ABSENT = vocabulary("negative neg free")
SCALES = vocabulary("thousands millions 000 000s")
NEAR = 0.8  # difflib's ratio, from which a label looks like a mistyped name


class Meaning(NamedTuple):
    series: str
    part: str = ""  # the sex, age band or clinic that the label adds
    field: str = "value"  # or "se", "n"


class Query:
    """What a study looks for in a file: its series, found by their words, and its settings."""

    def __init__(self, wanted: Sequence[Wanted], settings: DataSettings) -> None:
        self.wanted, self.settings = {series.name: series for series in wanted}, settings
        self.first, self.chosen = wanted[0], settings.columns
        self.names = {
            series.name: [self.chosen[series.name]]
            if series.name in self.chosen
            else [series.name, *series.aliases]
            for series in wanted
        }
        self.counts = all(series.values in ("count", "people") for series in wanted)
        self.additive = {series.name for series in wanted if series.is_additive}
        # The series that need no name in the file, each with the headings that pick it.
        self.picked = {s.name: list(s.picking.where) for s in wanted if s.picking.where}
        self._known: dict[str, dict[str, tuple[str, ...]]] = {}

    @classmethod
    def of_study(cls, wanted: Sequence[Wanted], settings: DataSettings) -> "Query":
        """What `[data]` picks is the series, if the study has only one."""
        query, name = cls(wanted, settings), wanted[0].name
        keys = [*settings.where, *filter(None, [settings.value_column])]
        if settings.layout == "register" and settings.time_column:
            keys.append(settings.time_column)
        is_labelled = name in settings.columns or (settings.series_column and not settings.where)
        if len(wanted) == 1 and not is_labelled and (keys or settings.layout == "register"):
            query.picked[name] = query.picked.get(name, []) + keys
        return query

    def only(self, *wanted: Wanted) -> "Query":
        return Query(wanted, self.settings)

    def named(self, text: str) -> dict[str, tuple[str, ...]]:
        """The series that the text names, each with the words that are left over."""
        if text not in self._known:
            self._known[text] = self._named(text)
        return self._known[text]

    def resembles(self, text: str) -> bool:
        """Whether it may be a series' name, mistyped."""
        known = [word for names in self.names.values() for word in words(names[0]) if len(word) > 3]
        return any(
            get_close_matches(word, known, 1, NEAR) for word in words(text)[:6] if word not in known
        )

    def _named(self, text: str) -> dict[str, tuple[str, ...]]:
        if exact := [series for series, names in self.names.items() if text in names]:
            return dict.fromkeys([text] if text in exact else exact, ()) if text else {}
        said = words(text)
        used: dict[str, set[str]] = {}
        for series, names in self.names.items():
            for name in filter(None, map(words, names)):
                if "".join(name) == "".join(said):
                    used[series] = set(said)
                elif (
                    set(name) <= set(said) and series not in self.chosen and not _denied(text, name)
                ):
                    used[series] = used.get(series, set()) | set(name)
        # "Asthma attacks" names `asthma_attack`, and not `asthma` too.
        return {
            series: tuple(word for word in said if word not in own)
            for series, own in used.items()
            if not any(own < other for other in used.values())
        }

    def assign(self, labels: Iterable[str], findings: Findings) -> dict[str, Meaning]:
        """The meaning of each label that is used. Raises if a series has rival labels."""
        candidates: dict[str, dict[str, tuple[str, ...]]] = defaultdict(dict)
        for label in labels:
            named = self.named(label)
            if len(named) > 1 and not headings.is_total(label):
                findings.warn(Message("label_names_several", label=label, series=list(named)))
            elif len(named) == 1:
                [(series, rest)] = named.items()
                candidates[series][label] = rest
        meanings: dict[str, Meaning] = {}
        faults: list[str] = []
        for series, rests in candidates.items():
            try:
                meanings |= self._choose(self.wanted[series], rests, findings)
            except InputError as error:
                faults += error.faults
        if faults:
            raise InputError(*faults)
        return meanings

    def _choose(
        self, series: Wanted, rests: dict[str, tuple[str, ...]], findings: Findings
    ) -> dict[str, Meaning]:
        name, meanings = series.name, {}
        for label, rest in list(rests.items()):
            field = extra_field(rest, series.needs == "n")
            if field and (len(rests) > 1 or field == "se"):
                meanings[label] = Meaning(name, field=field)
                del rests[label]
        unfit = [label for label, rest in rests.items() if _is_other_measure(rest, series)]
        if unfit and len(unfit) == len(rests):
            raise InputError(Message("other_measure", labels=unfit, series=name))
        rests = {label: rest for label, rest in rests.items() if label not in unfit}
        if series.picking.cumulative:  # beside "Cases", "Cumulative cases" is the one meant
            rests = {k: rest for k, rest in rests.items() if CUMULATIVE.intersection(rest)} or rests
        exact = [label for label, rest in rests.items() if not rest]
        synonyms = [label for label, rest in rests.items() if set(rest) <= headings.FILLERS]
        parts = {label: part_named(rest) for label, rest in rests.items()}
        whole = [label for label in rests if not parts[label]]
        if len({words(label) for label in rests}) == 1:
            chosen = dict.fromkeys(rests, "")
        elif not whole:
            chosen = parts
        elif not synonyms and self._lists_places(name, rests):
            chosen = {label: parts[label] or " ".join(rest) for label, rest in rests.items()}
        elif whole == synonyms and len(whole) == 1:
            chosen = {whole[0]: ""}
        elif exact and len(synonyms) == len(exact):
            chosen = dict.fromkeys(exact, "")
        elif rests:
            raise InputError(Message("which_label", series=name, labels=list(rests)))
        else:
            chosen = {}
        for label, part in chosen.items():
            meanings[label] = Meaning(name, part)
        harmless = headings.FILLERS | headings.TOTALS | CUMULATIVE
        for label in (label for label, part in chosen.items() if not part):
            if series.values == "count" and set(rests[label]) - harmless:
                findings.warn(Message("label_says_more", label=label, series=name))
        if renamed := [label for label in chosen if fold(label) != fold(name)]:
            findings.note(Message("read_from_labels", series=name, labels=renamed))
        return meanings

    def _lists_places(self, series: str, rests: dict[str, tuple[str, ...]]) -> bool:
        """Whether each label is one full name of the series and then, mostly, a known place."""
        names = [name for name in self.names[series] if len(words(name)) > 1]
        places = sum(bool(headings.PLACES.intersection(rest)) for rest in rests.values())
        alike = any(all(fold(label).startswith(fold(name)) for label in rests) for name in names)
        return alike and places > 1 and 2 * places >= len(rests)


def part_named(said: Sequence[str]) -> str:
    """The part that the words name, `TOTAL`, or "" if they name something else."""
    said = [word for word in said if word not in headings.FILLERS]
    if headings.is_part(said):
        return " ".join(said) if not headings.TOTALS.intersection(said) else TOTAL
    return TOTAL if headings.is_total(" ".join(said)) and len(said) <= 2 else ""


def extra_field(said: Sequence[str], needs_n: bool) -> str:
    """The field, "se" or "n", if the words head a series' standard errors or denominators."""
    if headings.is_error(set(said)):
        return "se"
    return "n" if needs_n and headings.role_of(" ".join(said)) is headings.Role.N else ""


def _is_other_measure(rest: Sequence[str], series: Wanted) -> bool:
    per_period = series.over == "total" and series.picking.cumulative is None
    if (per_period and CUMULATIVE.intersection(rest)) or ABSENT.intersection(rest):
        return True
    return series.values == "count" and bool((headings.PERCENTS | SCALES).intersection(rest))


def _denied(text: str, name: tuple[str, ...]) -> bool:
    """Whether a denial comes before the name: "non-food", "no food", but not "No. food"."""
    said = words(text)
    before = said[: said.index(name[0])]
    if NEGATIONS.intersection(before[-3:]) or before[-2:] == ("other", "than"):
        return True
    return before[-1:] == ("no",) and not re.search(r"(?i)\bno\.", text)
