"""Totals under names that do not say so, such as a province among its districts.

A large hospital may have as many cases as all the clinics together, but from period to period it
strays from their sum by at least the noise of counting. A total keeps closer than that.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fitting.loaders.entries.entry import RawValue
from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.text.periods import Span
from fitting.loaders.text.series import TOTAL
from fitting.loaders.text.words import vocabulary, words
from fitting.messages import Message
from fitting.wording import quoted

# Less evidence than this that one part is exactly the sum of the others could be chance.
EXACT_PERIODS, EXACT_COUNT = 3, 30
SIZES = (0.9, 1.3)  # of a total, over its listed parts: rounded down, or with some not listed
CLOSE = 0.01  # real counts drift further apart than this share, however large they are
CHANCE = 0.01  # that independent counts keep as close together as a suspected total does
MOST_COMPARED = 60  # of the periods of all series; the fullest are taken
SEXES = ({"m", "f"}, {"male", "female"}, {"men", "women"})
BOTH_SEXES = vocabulary("t b p persons people btsx mf")


class Tally(NamedTuple):
    """The counts under each of the labels of one column."""

    counts: dict[tuple[str, Span], dict[str, float]]  # by series and period. `<5` is taken as 2
    rows: dict[str, int]  # where each label first stands, in that order

    def named(self, label: str) -> str:
        name = quoted(label) if label else "the row with no label"
        return f"{name} (first in row {self.rows[label] + 1})"


def mark_hidden_totals(
    entries: list[RawValue], counted: Collection[str], findings: Findings
) -> list[RawValue]:
    """Mark a part that is exactly the sum of the others, and refuse those that may be.

    The entries are split by the same columns.
    """
    axes = range(len(entries[0].part) if entries else 0)
    for axis in axes:
        names = {entry.part[axis] for entry in entries}
        both = names & BOTH_SEXES if any(sexes <= names for sexes in SEXES) else set()
        for name in [*both, TOTAL]:
            entries = _as_totals(entries, axis, name)
    # A name makes a better message than its code does.
    for axis in sorted(axes, key=lambda axis: any(map(str.isdigit, entries[0].part[axis]))):
        names = {entry.part[axis] for entry in entries}
        if len(names) < 3:
            continue
        texts = {entry.part[axis]: entry.label(axis).text for entry in entries}
        tally = _tally(((texts[entry.part[axis]], entry) for entry in entries), counted)
        label, is_sure = _exact_total(tally)
        if label is not None and is_sure:
            findings.warn(Message("total_not_added", label=tally.named(label)))
            entries = _as_totals(entries, axis, " ".join(words(label)))
            tally = _tally(((texts.get(e.part[axis], ""), e) for e in entries), counted)
            label = None
        # In a single period, one count may be the sum of the others by chance.
        is_chance = len({span for _, span in tally.counts}) < 2
        doubts, column = _suspects(tally, label), entries[0].label(axis)
        if doubts and column.heading and column.kind != "stated" and not (label and is_chance):
            told = Message("may_be_total", doubt=doubts[0], heading=column.heading)
            findings.fault(told, needs_choice=True)
            break
        for evidence in doubts:
            findings.warn(Message("total_added", doubt=evidence), GRAVE)
    return entries


def check_groups(
    groups: Mapping[str, list[RawValue]], counted: Collection[str], findings: Findings
) -> None:
    """A total among the groups would be counted again in the sum over them."""
    tally = _tally(((group, entry) for group, own in groups.items() for entry in own), counted)
    label, is_sure = _exact_total(tally)
    for evidence in _suspects(tally, label if is_sure else None):
        findings.warn(Message("total_as_group", doubt=evidence), GRAVE)


def _tally(labelled: Iterable[tuple[str, RawValue]], counted: Collection[str]) -> Tally:
    tally = Tally(defaultdict(lambda: defaultdict(float)), {})
    for label, entry in labelled:
        if entry.series in counted and TOTAL not in entry.part and entry.is_observed:
            count = entry.most / 2 if entry.censored else entry.value
            tally.counts[entry.series, entry.span][label] += count
            tally.rows.setdefault(label, entry.row)
    return tally


def _as_totals(entries: list[RawValue], axis: int, label: str) -> list[RawValue]:
    """Mark a label's rows as totals, also in the columns that follow from it, such as its code."""
    parts = {entry.part for entry in entries}
    own = {part[axis] for part in parts}
    if label not in own or len(own) < 2:
        return entries
    marked = set()
    for other, texts in enumerate(zip(*parts, strict=True)):
        follows = len({(part[axis], part[other]) for part in parts}) == len(own)
        # One clinic may report by sex and another only a total, so a named total needs more.
        if follows and len(set(texts)) > (1 if label != TOTAL else len(own) - 1):
            marked.add(other)
    new = {p: tuple(TOTAL if i in marked else t for i, t in enumerate(p)) for p in parts}
    return [e._replace(part=new[e.part]) if e.part[axis] == label else e for e in entries]


def _suspects(tally: Tally, exact: str | None) -> list[Message]:
    suspects = {exact: Message("equals_the_others", label=tally.named(exact))} if exact else {}
    for heads, members in _near_totals(tally):
        for head in (head for head in heads if head not in suspects):
            label, partners = tally.named(head), [other for other in heads if other != head]
            suspects[head] = (
                Message("like_a_sum_with", label=label, partners=partners, members=members)
                if partners
                else Message("like_a_sum", label=label, members=members)
            )
    return list(suspects.values())


def _exact_total(tally: Tally) -> tuple[str | None, bool]:
    """The label that is exactly the sum of the others, and whether that is beyond chance.

    One long series makes it sure. Short ones must all agree even to raise the question.
    """
    by_series = defaultdict(list)
    for (series, _), counts in tally.counts.items():
        by_series[series].append(counts)
    found: set[str | None] = set()
    for periods in by_series.values():
        if len({label for counts in periods for label, count in counts.items() if count}) <= 2:
            continue
        wholes = [sum(counts.values()) for counts in periods]
        fullest = periods[int(np.argmax(wholes))]
        label = max(fullest, key=fullest.__getitem__)
        is_half = [2 * counts.get(label, 0) for counts in periods] == wholes
        is_long = len(periods) >= EXACT_PERIODS and sum(wholes) >= 2 * EXACT_COUNT
        if is_half and (is_long or not label):
            return label, True
        found.add(label if is_half else None)
    return found.pop() if len(found) == 1 else None, False


def _near_totals(tally: Tally) -> Iterator[tuple[list[str], list[str]]]:
    """Labels that together keep too close to the sum of some others, and those others."""
    periods = sorted(tally.counts.values(), key=lambda counts: -sum(counts.values()))
    if not periods:
        return
    labels = list(tally.rows)
    counts = np.array([[c.get(label, 0) for c in periods[:MOST_COMPARED]] for label in labels])
    for heads, members, tries in _candidates(counts.sum(axis=1)):
        if _follows(counts[heads].sum(axis=0), counts[members], tries):
            yield [labels[i] for i in heads], [labels[i] for i in np.sort(members)]


def _candidates(sizes: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
    """Rows that are about as large as some others, those others, and how many such were tried.

    The largest rows may be the sum of all the rest, and any row that of a run below or above it.
    """
    ranked = np.argsort(-sizes)
    top = 1 + int(np.argmin(abs(2 * np.cumsum(sizes[ranked]) - sizes.sum())))
    if len(sizes) >= 3 * top:
        yield ranked[:top], ranked[top:], 1
    for order in np.arange(len(sizes)), np.arange(len(sizes))[::-1]:
        running = np.cumsum(sizes[order])
        for i, head in enumerate(order):
            last = i + int(np.argmin(abs(running[i:] - running[i] - sizes[head])))
            if last > i + 1:
                yield order[i : i + 1], order[i + 1 : last + 1], 2 * len(sizes)


def _follows(total: np.ndarray, members: np.ndarray, tries: int) -> bool:
    """Whether `total` keeps too close to the sum of `members`, (labels, periods), for a clinic."""
    members, total = members[:, total > 0], total[total > 0]
    summed = members.sum(axis=0)
    if not (summed.sum() > 0 and SIZES[0] <= total.sum() / summed.sum() <= SIZES[1]):
        return False
    largest = members[np.argmax(members.sum(axis=1))]
    if 2 * np.median(abs(total - summed)) >= np.median(abs(total - largest)):
        return False  # two clinics of one size, beside small ones
    is_close = len(total) >= EXACT_PERIODS and all(abs(total - summed) + 1 <= CLOSE * total)
    return (is_close and tries == 1) or _chance(total, summed) < CHANCE / tries


def _chance(total: np.ndarray, summed: np.ndarray) -> float:
    """That independent Poisson counts agree so well: the lower tail of Pearson's chi-square."""
    chances = [1.0]
    # Parts that are not listed add a share, whose fitting costs a degree of freedom.
    for share, fitted in (1.0, 0), (max(1.0, total.sum() / summed.sum()), 1):
        # Whole numbers agree to within a half at best.
        squares = ((total - share * summed) ** 2 + 0.25) / (total + abs(summed))
        closest = np.cumsum(np.sort(squares))
        # A late or mistyped return spoils some periods: try the closest, down to half of them.
        for kept in range(max(len(total) // 2, fitted) + 1, len(total) + 1):
            chance = _chi_square(kept - fitted, closest[kept - 1])
            chances.append(math.comb(len(total), kept) * chance)
    return min(chances)


def _chi_square(freedom: int, x: float) -> float:
    """Its distribution function, by the series 6.5.29 of Abramowitz and Stegun."""
    if x > 3 * freedom + 30:
        return 1.0
    a, half = freedom / 2, x / 2
    terms = np.cumprod(half / (a + np.arange(1, 300)))
    return math.exp(a * math.log(half) - half - math.lgamma(a + 1)) * (1 + float(terms.sum()))
