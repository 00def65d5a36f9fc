"""Rows that would make a group of their own, though they may be the sum of other groups."""

from collections import defaultdict
from collections.abc import Collection

from fitting.loaders.entries.entry import Groups, RawValue
from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.group_names import GroupName
from fitting.loaders.sums.hidden_totals import EXACT_COUNT, check_groups
from fitting.loaders.sums.parts import known_sum
from fitting.loaders.text.periods import Span
from fitting.loaders.text.series import TOTAL
from fitting.messages import Message
from fitting.wording import quoted


def drop_subtotals(groups: Groups, counted: Collection[str], findings: Findings) -> None:
    """A province's own row leaves the clinic empty, or repeats the province, and is their sum."""
    suspects = [name for name in groups if name.labels[1:] and "" in _scope(name)]
    # The narrowest come first, so that they are gone before a wider one is added up.
    for name in sorted(suspects, key=lambda name: _scope(name).count("")):
        scope = _scope(name)
        members = [
            entry
            for other, entries in groups.items()
            if other != name and all(a in ("", b) for a, b in zip(scope, other.labels, strict=True))
            for entry in entries
        ]
        if not _is_sum(groups[name], members, counted):
            continue
        # A clinic may well be named after its province, and small counts agree by chance.
        if "" in name.labels or known_sum(groups[name]) >= EXACT_COUNT:
            findings.warn(Message("subtotal_left_out", rows=[e.row for e in groups.pop(name)]))
            findings.groups.pop(name, None)
        elif known_sum(groups[name]):
            doubt = Message("equals_the_others", label=quoted(name))
            findings.warn(Message("total_as_group", doubt=doubt), GRAVE)


def _scope(name: GroupName) -> list[str]:
    """Its labels, with "" for one that only repeats an earlier one."""
    folded = [label.casefold() for label in name.labels]
    return ["" if folded[i] in folded[:i] else label for i, label in enumerate(name.labels)]


def _is_sum(total: list[RawValue], members: list[RawValue], counted: Collection[str]) -> bool:
    """In every period of the total, as far as suppressed counts allow one to tell."""
    totals, parts = _by_period(total), _by_period(members)
    return bool(totals) and all(
        key[0] in counted
        and known_sum(own) <= sum(entry.most for entry in parts[key])
        and known_sum(parts[key]) <= sum(entry.most for entry in own)
        for key, own in totals.items()
    )


def _by_period(entries: list[RawValue]) -> dict[tuple[str, Span], list[RawValue]]:
    found = defaultdict(list)
    for entry in entries:
        if entry.is_observed and TOTAL not in entry.part:
            found[entry.series, entry.span].append(entry)
    return found


def check_levels(groups: Groups, counted: Collection[str], findings: Findings) -> None:
    """Warn of a total among the provinces, and of one among the clinics of each province."""
    among: dict[tuple[str, ...], dict[str, list[RawValue]]] = defaultdict(lambda: defaultdict(list))
    for name, entries in groups.items():
        for depth in range(len(name.labels)):
            among[name.labels[:depth]][GroupName(name.labels[: depth + 1])] += entries
    for siblings in among.values():
        check_groups(siblings, counted, findings)
