"""Remarks and footnotes which say that a year is not whole."""

import re
from functools import lru_cache

from fitting.loaders.findings import Findings
from fitting.loaders.text.periods import MONTH, TO, Span, normalise, parse_period
from fitting.messages import Message

MONTHS_GIVEN = rf"{MONTH}{TO}{MONTH}|(?:up to|to|until|through) {MONTH}"
ONLY_MONTHS = re.compile(
    rf"(?:\d{{4}}\W* )?(?:(?:data|figures|counts|covers?|are|is|for|from|part)\W* )*"
    rf"(?P<months>{MONTHS_GIVEN})(?: \d{{4}})?\W*"
)
HINT = re.compile(
    rf"\b({MONTHS_GIVEN}|partial|part[- ]|incomplete|to date|so far|ytd|half|\w+ months|as at)\b"
)


def confined(
    span: Span, marks: tuple[str, ...], remarks: list[str], notes: list[str], findings: Findings
) -> Span:
    """The part of the year `span` that a row's remarks or its footnote name; else all of it.

    `notes` are the table's titles and footnotes that hint at a part of a year.
    """
    year = int(span.start)
    linked = [note for note in notes if note.startswith(tuple(filter(None, marks)))]
    linked += [note for note in notes if note.lstrip("* ").startswith(str(year))]
    for remark in linked + remarks:
        if part := _months_named(remark, year):
            findings.warn(Message("part_year_read", year=year))
            return part
    mentions = [note for note in notes if re.findall(r"\d{4}", note) == [str(year)]]
    if any(map(hints_at_part, linked + remarks + mentions)):
        findings.warn(Message("part_year_hinted", year=year))
    return span


def _months_named(remark: str, year: int) -> Span | None:
    """The months of a remark that says nothing else, such as "January to June only"."""
    found = ONLY_MONTHS.fullmatch(normalise(remark))
    span = parse_period(f"{year} {found['months']}") if found else None
    return span if isinstance(span, Span) else None


@lru_cache(maxsize=4096)
def hints_at_part(remark: str) -> bool:
    return bool(HINT.search(re.sub("[–—]", "-", remark[:500].casefold())))
