"""Rows are added up only where their labels, their sizes or a total show that they are apart."""

from collections import Counter, defaultdict
from itertools import combinations
from typing import NamedTuple

from fitting.loaders.entries.entry import Label, RawValue
from fitting.loaders.findings import GRAVE, PLAIN, Findings
from fitting.loaders.sums.parts import Axes, Coverage, total_named
from fitting.loaders.sums.reconcile import Period
from fitting.loaders.text import headings
from fitting.loaders.text.series import TOTAL
from fitting.loaders.text.strata import stratum
from fitting.loaders.text.words import words
from fitting.messages import Message

ROUNDING = 0.01  # the share by which rounded parts may miss their total
# Of two labels, the one may hold the other if it has this many times as much.
PLACE_LEAD, STRATUM_LEAD = 4, 1.5
MOST_PAIRED = 150  # labels of one column; single years of age are fewer
# Summed in silence, with a warning, with a grave one; refused unless the study says; refused.
APART, LIKELY_APART, DOUBTFUL, UNPROVEN, OVERLAPPING = range(5)
TERRAINS = {"urban", "rural"}  # these cut across the points of the compass


class Axis(NamedTuple):
    """One of the columns over which a series is summed."""

    column: Label  # with no heading if the labels are in the headings
    counts: list[dict[str, float]]  # by label, for each period that sums several
    texts: dict[str, str]  # each label as the file writes it

    def named(self, *labels: str) -> list[str]:
        return [self.texts[label] for label in labels]

    def dominant(self, lead: float) -> str | None:
        """The label that has more than all the others together, in every period."""
        fullest = max(self.counts, key=len)
        label, lead = max(fullest, key=fullest.__getitem__), lead if len(fullest) == 2 else 1
        own = [(counts[label], sum(counts.values())) for counts in self.counts if label in counts]
        leads = all(n >= lead * (whole - n) for n, whole in own)
        return label if leads and fullest[label] else None


def check_sums(
    entries: list[RawValue], periods: list[Period], is_picked: bool, findings: Findings
) -> None:
    """`periods` are those of one series' `entries`; `is_picked`, if the study picks from them."""
    is_download = is_picked or any(
        label.kind in ("other", "code") for entry in entries[:1] for label in entry.labels
    )
    vouched = _check_totals(entries, periods, is_picked, findings)
    sums = [period for period in periods if len(period.parts) > 1]
    if not sums:
        return
    parts = {part: entry for period in sums for part, entry in period.parts.items()}
    first = sums[0].first
    verdicts = []
    for i in range(len(first.part)):
        tallies: list[dict[str, float]] = [defaultdict(float) for _ in sums]
        for tally, period in zip(tallies, sums, strict=True):
            for part, entry in period.parts.items():
                if part[i] != TOTAL:
                    tally[part[i]] += entry.value
        column = first.label(i)
        texts = {part[i]: entry.label(i).text for part, entry in parts.items()}
        axis = Axis(column, [tally for tally in tallies if len(tally) > 1], texts)
        rank, doubt = _judge(axis, is_download) if axis.counts else (APART, None)
        is_settled = i in vouched or (column.kind == "stated" and rank < OVERLAPPING)
        # The finest column is the one to ask about, and a name makes a better message than a code.
        order = -len(texts), not any(map(str.islower, column.text))
        verdicts.append((APART if is_settled else rank, order, i, doubt, column.heading))
    done: list[int] = []
    distinct = 1
    for rank, _, i, doubt, heading in sorted(verdicts):
        # A column that follows from those before it, as a code from a name, adds no rows.
        done.append(i)
        before, distinct = distinct, len({tuple(part[j] for j in done) for part in parts})
        is_new = distinct > before
        if not heading:
            told = Message("columns_overlap", doubt=doubt)
        elif rank == OVERLAPPING:
            told = Message("rows_overlap", doubt=doubt, heading=heading)
        else:
            told = Message("may_overlap", doubt=doubt, heading=heading)
        if rank == OVERLAPPING or (is_new and rank == UNPROVEN and not findings.needs_choice):
            findings.fault(told, needs_choice=True)
        elif is_new and rank in (LIKELY_APART, DOUBTFUL):
            findings.warn(told, GRAVE if rank == DOUBTFUL else PLAIN)


def _judge(axis: Axis, is_download: bool) -> tuple[int, Message | None]:
    """How sure it is that no person is under two of the labels, and the doubt if there is one."""
    said = set() if axis.column.kind == "block" else set(words(axis.column.heading))
    placed = sum(bool(headings.WHEREABOUTS.intersection(label.split())) for label in axis.texts)
    if said & headings.PLACES or (2 * placed >= len(axis.texts) and not said & headings.SPLITS):
        return _judge_places(axis, said, is_download)
    # Bare numbers may be codes, though 1 and 2 are the sexes (ISO 5218).
    is_opaque = all(map(str.isdigit, axis.texts)) and axis.texts.keys() != {"1", "2"}
    is_doubtful = is_opaque and not said & headings.STRATA
    for labels in dict.fromkeys(tuple(counts)[:MOST_PAIRED] for counts in axis.counts):
        for a, b in combinations(filter(None, labels), 2):
            one, other = stratum(a), stratum(b)
            if one.is_apart_from(other):
                continue
            if one.ages and other.ages and one.rest == other.rest:
                return OVERLAPPING, Message("ages_overlap", labels=axis.named(a, b))
            # Under "Sex" or "Age", words that are not known here may still be of one kind.
            if not (said & headings.SPLITS and one.rest != other.rest) or (one.ages != other.ages):
                return UNPROVEN, Message("not_shown_apart", labels=axis.named(a, b))
            is_opaque = is_doubtful = not said & headings.COMBOS
    largest = axis.dominant(STRATUM_LEAD)
    if largest == "" or (largest and is_opaque and not stratum(largest).sex):
        return UNPROVEN, Message("holds_other_rows", label=axis.texts[largest])
    if is_doubtful:
        return LIKELY_APART, Message("not_shown_apart", labels=axis.named(*axis.texts))
    return APART, None


def _judge_places(axis: Axis, said: set[str], is_download: bool) -> tuple[int, Message | None]:
    """A heading proves nothing: provinces stand under "Clinic" too. Only the names can."""
    names = {label: set(label.split()) for label in axis.texts}
    sides = [name & headings.COMPASS for name in names.values()]
    # "Gutu hospital" and "North" are single places; "Gutu" and "Gutu hospital ward" need not be.
    facilities = {label for label, name in names.items() if len(name & headings.FACILITIES) == 1}
    single = facilities | (names.keys() & headings.COMPASS)
    largest = axis.dominant(PLACE_LEAD)
    is_facility = bool(said & headings.FACILITIES)
    if largest is not None and largest not in single and (len(names) > 2 or not is_facility):
        rank = DOUBTFUL if is_facility else UNPROVEN
        return rank, Message("holds_other_places", label=axis.texts[largest])
    is_compass = all(sides) and len(set(map(len, names.values()))) == 1
    is_one_whole = len({frozenset(name - headings.COMPASS) for name in names.values()}) == 1
    if facilities == names.keys() or (
        is_compass and is_one_whole and len({side <= TERRAINS for side in sides}) == 1
    ):
        return APART, None
    is_mostly_single = 2 * len(single) > len(names)
    if is_compass or is_mostly_single or is_facility or not said or said & headings.UNITS:
        rank = LIKELY_APART
    elif is_download:
        rank = UNPROVEN if said & headings.ANY_PLACES or not said & headings.PLACES else DOUBTFUL
    else:
        rank = UNPROVEN if said & headings.GEOGRAPHIES else DOUBTFUL
    unclear_first = sorted(names, key=facilities.__contains__)
    return rank, Message("places_may_nest", labels=axis.named(*unclear_first))


def _agrees(total: float, known: float) -> bool:
    return abs(total - known) <= ROUNDING * known


def _check_totals(
    entries: list[RawValue], periods: list[Period], is_picked: bool, findings: Findings
) -> set[int]:
    """The axes whose parts come to their totals. Parts that seldom do are too few, or overlap."""
    totals = [entry for entry in entries if entry.is_exact and TOTAL in entry.part]
    repeats = Counter((entry.span, entry.part) for entry in totals)
    by_span = {period.span: (period, Coverage(period.parts)) for period in periods}
    used = Counter(period.span for period in periods for part in period.parts if TOTAL in part)
    compared: dict[Axes, list[tuple[RawValue, float, bool]]] = defaultdict(list)
    for total in totals:
        if total.span not in by_span or repeats[total.span, total.part] > 1:  # these are subtotals
            continue
        period, coverage = by_span[total.span]
        under = coverage.under(total.part)
        known = sum(entry.value for entry in under)
        if under == [total] and len(period.parts) > 1:
            # It stands beside other rows, which it may well hold if it is never less.
            known = period.known - total.value
            if used[total.span] == 1:
                compared[()].append((total, known, total.value >= (1 - ROUNDING) * known))
        elif under and all(e.is_exact and e is not total for e in under):
            if coverage.cuts_across(total.part):
                continue
            # Below labels that are written once, the grand total looks like the last block's.
            is_off = not _agrees(total.value, known) and not _agrees(total.value, period.known)
            axes = tuple(i for i, label in enumerate(total.part) if label == TOTAL)
            compared[axes].append((total, known, is_off))
    vouched: set[int] = set()
    for axes, found in compared.items():
        off = [(total, known) for total, known, is_off in found if is_off]
        enough = len(found) / 2 if axes else len(periods) - 1
        # In one period of a clinic's own file, it may be a slip.
        if len(off) > enough and (is_picked or len({total.span for total, _ in off}) > 1):
            total, known = off[0]
            told = Message(
                "total_of_other_rows", total=total_named(total), value=total.value, parts=known
            )
            findings.fault(told, needs_choice=True)
        elif len(off) <= len(found) / 2:
            vouched.update(axes)
    return vouched
