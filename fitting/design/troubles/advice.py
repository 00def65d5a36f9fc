"""Word the troubles of a study, and write the lines under `[data]` that deal with them all."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from fitting.messages import Message
from fitting.summary.checks import DataTrouble

MOST_WORDED = 6
WHY = {
    "stray": "stray value",
    "unfinished": "unfinished",
    "late": "late reports",
    "leading zeros": "zeros before opening",
    "trailing zeros": "zeros at the end",
    "step": "change of level",
    "disruption": "disruption",
}


def described(troubles: Sequence[DataTrouble], unit: str) -> Message:
    """A sentence for each, the latest first, since those move a forecast most."""
    alike = defaultdict(list)
    for each in sorted(troubles, key=lambda each: -each.end):
        alike[each.kind, each.first, each.last, each.size > 1].append(each)
    sentences = [_sentence(same, unit) for same in list(alike.values())[:MOST_WORDED]]
    if len(alike) > MOST_WORDED:
        sentences.append(Message("more_troubles", count=len(alike) - MOST_WORDED))
    return Message("troubles_found", sentences=" ".join(sentences))


def _sentence(same: list[DataTrouble], unit: str) -> Message:
    """Of one trouble, in all the series and groups that have it."""
    trouble, groups = same[0], list(dict.fromkeys(each.group for each in same if each.group))
    first, last = (
        x if isinstance(x, str) else f"{unit} {x:g}" for x in (trouble.first, trouble.last)
    )
    if trouble.kind == "stop":
        return Message("site_stops", groups=groups, when=last)
    series = list(dict.fromkeys(each.series for each in same))
    what = Message("series_named", series=series)
    if groups:
        what = Message("series_in_groups", series=series, groups=groups)
    when = first if first == last or trouble.kind == "step" else f"{first} to {last}"
    if trouble.kind == "leading zeros":
        return Message("leading_zeros", what=what, when=when)
    if trouble.kind == "trailing zeros":
        return Message("trailing_zeros", what=what, when=when)
    size = sorted(each.size for each in same)[len(same) // 2]
    share = f"{size:.0%} of" if size < 1 else f"{float(f'{size:.2g}'):,.10g} times"
    if trouble.kind == "stray":
        return Message("stray_value", what=what, when=when, share=share)
    if trouble.kind == "unfinished":
        return Message("unfinished_end", what=what, when=when, share=share)
    if trouble.kind == "late":
        return Message("late_reports", what=what, when=when, share=share)
    if trouble.kind == "step":
        return Message("likely_step", what=what, when=when, share=share)
    side = "below" if size < 1 else "above"
    return Message("likely_disruption", what=what, when=when, share=share, side=side)


def remedies(
    troubles: Sequence[DataTrouble],
    written: Mapping[str, Any],
    series: Mapping[str, Collection[str]],
) -> dict[str, list[Any]]:
    """The new value of each key of `[data]` that must change, with all that is `written` there.

    `series` has the names of the series of each group, or of "" if the study has no groups.
    """
    stretches = _entries((x for x in troubles if x.kind not in ("step", "stop")), series)
    steps = _entries((each for each in troubles if each.kind == "step"), series)
    new: dict[str, list[Any]] = {
        "leave_out": [{"from": x.first, "to": x.last} | more for x, more in stretches],
        "steps": [{"at": each.first} | more for each, more in steps],
        "closed": [each.group for each in troubles if each.kind == "stop"],
    }
    return {key: [*written.get(key, []), *values] for key, values in new.items() if values}


def _entries(
    troubles: Iterable[DataTrouble], series: Mapping[str, Collection[str]]
) -> list[tuple[DataTrouble, dict[str, Any]]]:
    """One for each period and set of series, with its reason, and its narrowing if it needs any."""
    examples: dict[tuple, DataTrouble] = {}
    names = defaultdict(list)
    for each in sorted(troubles, key=lambda each: each.start):
        examples.setdefault((each.first, each.last), each)
        names[each.first, each.last, each.group].append(each.series)
    groups = defaultdict(list)
    for (first, last, group), some in names.items():
        groups[first, last, () if set(some) >= set(series[group]) else tuple(some)].append(group)
    entries = []
    for (first, last, narrowed), own in groups.items():
        more: dict[str, Any] = {"why": WHY[examples[first, last].kind]}
        more |= {"series": list(narrowed)} if narrowed else {}
        more |= {"groups": own} if len(own) < len(series) else {}
        entries.append((examples[first, last], more))
    return entries


def advice(found: Message, settings: Mapping[str, list[Any]]) -> Message:
    """The findings, with a line of TOML for each of the `settings`."""
    lines = "\n".join(f"{key} = {_toml(value)}" for key, value in settings.items())
    return Message("data_troubles", found=found, lines=lines, settings=settings)


def _toml(value: object) -> str:
    """On one line, which `tomli_w` does not offer."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        text = json.dumps(value, ensure_ascii=False)
        return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)
    return str(value)
