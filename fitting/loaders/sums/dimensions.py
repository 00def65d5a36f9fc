"""The columns that tell a series' rows apart, and that the study has not settled."""

import json
import re
from collections import defaultdict

from fitting.loaders.entries.entry import RawValue
from fitting.loaders.findings import GRAVE, Findings
from fitting.loaders.request import Where
from fitting.loaders.tables.columns import row_codes
from fitting.loaders.text.headings import is_total
from fitting.loaders.text.series import TOTAL
from fitting.messages import Message
from fitting.wording import listed, quoted


def report_dimensions(
    entries: list[RawValue], is_split: bool, where: Where, findings: Findings
) -> None:
    """What there is to choose from: with a refusal, or as a note if some period `is_split`."""
    if not findings.needs_choice:
        _check_dropped(entries, findings)
    if (findings.needs_choice or is_split) and (choices := open_choices(entries, where)):
        (findings.fault if findings.needs_choice else findings.note)(choices)


def open_choices(entries: list[RawValue], where: Where) -> Message | None:
    """Each open column with its values, and the study's `where` line with them added."""
    observed = [entry for entry in entries if entry.is_observed]
    if not observed or any(label.private for label in observed[0].labels):
        return None

    labels = observed[0].labels
    texts = [[entry.labels[i].text for entry in observed] for i in range(len(labels))]
    values = [dict.fromkeys(own) for own in texts]
    stated = [i for i, label in enumerate(labels) if label.kind == "stated"]
    candidates = [i for i in range(len(labels)) if i not in stated and len(values[i]) > 1]
    places = [(entry.span, entry.part[-2:]) for entry in observed]
    codes = row_codes([places, *(texts[i] for i in stated)], len(observed))
    axes: list[int] = []
    # A code beside a name tells nothing more, so the column with most words is tried first.
    order = {i: (labels[i].kind == "code", labels[i].kind == "other") for i in candidates}
    for i in sorted(candidates, key=lambda i: (order[i], -len(values[i]), _is_coded(values[i]))):
        finer = row_codes([codes, texts[i]], len(observed))
        if finer.max() > codes.max():
            codes, axes = finer, sorted([*axes, i])
    if not axes:
        return None
    example = max(observed, key=lambda e: sum(_is_whole(e, i) for i in axes))
    shown = {i: listed(quoted(text) if text else "empty cells" for text in values[i]) for i in axes}
    told = "; ".join(f"{quoted(labels[i].heading)} has {shown[i]}" for i in axes)
    chosen = where | {labels[i].heading: [example.labels[i].text] for i in axes}
    line = ", ".join(f"{_key(k)} = {_toml(v if v[1:] else v[0])}" for k, v in chosen.items())
    return Message("rows_to_choose", choices=told, line=line, where=chosen)


def _check_dropped(entries: list[RawValue], findings: Findings) -> None:
    """Warn of each column that the rows of one series differ in, and that nothing accounts for."""
    observed = [entry for entry in entries if entry.is_observed]
    periods = len({entry.span for entry in observed})
    for i, label in enumerate(observed[0].labels if observed else ()):
        if label.kind not in ("other", "code"):
            continue
        by_part, by_period = defaultdict(set), defaultdict(set)
        for entry in observed:
            by_part[entry.part].add(entry.labels[i].text)
            by_period[entry.part, entry.span].add(entry.labels[i].text)
        # Words that change with every period only spell the period or the value again.
        over_time = [t for t in by_part.values() if 1 < len(t - {""}) <= max(2, periods / 2)]
        at_once = [texts for texts in by_period.values() if len(texts) > 1]
        if mixed := at_once or (over_time if label.kind == "other" and periods > 2 else []):
            shown = "" if label.private else f" ({quoted(sorted(mixed[0]))})"
            series = observed[0].series
            told = Message("rows_differ", series=series, heading=label.heading, examples=shown)
            findings.warn(told, GRAVE)


def _is_whole(entry: RawValue, axis: int) -> bool:
    text = entry.labels[axis].text
    return not text or is_total(text) or entry.part[axis : axis + 1] == (TOTAL,)


def _is_coded(values: dict[str, None]) -> bool:
    return not any(re.search("[a-z]{2}", text) for text in values)


def _key(heading: str) -> str:
    return heading if re.fullmatch(r"[A-Za-z0-9_-]+", heading) else _toml(heading)


def _toml(given: str | list[str]) -> str:
    return json.dumps(given, ensure_ascii=not "".join(given).isprintable())
