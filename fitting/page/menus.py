"""The choices that settle how a file is read. Each option stands for keys of the study."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from datetime import date
from typing import Any

from fitting.errors import shorten
from fitting.loaders.survey import Survey
from fitting.page.uploads import Document
from fitting.study.definition import Study

Keys = dict[tuple[str, ...], Any]  # values, by their paths in the study's document
MAX_OPTIONS = 600
APART = "each fitted apart"
LOCKDOWNS = (2020, 2021, 2022)  # whose single months can be left out
CONVENTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "layout": ("Each row is", {"one patient or visit": "register", "a count or a value": "table"}),
    "date_order": (
        "Dates are written",
        {"day, month, year": "dmy", "month, day, year": "mdy", "year, month, day": "ymd"},
    ),
    "date_span": (
        "A date stands for its",
        {x: x for x in ("day", "week", "month", "quarter", "year")},
    ),
    "decimal": ("The decimal mark is", {"a point: 1,234.5": ".", "a comma: 1.234,5": ","}),
    "dash": ("A dash means", {"zero": "zero", "not known": "missing"}),
    "weeks": ("Weeks are numbered as in", {"ISO 8601": "iso", "the US MMWR": "mmwr"}),
    "year_starts": ("A year such as 2016/17 starts in month", {str(n): n for n in range(1, 13)}),
    "allow_gaps": ("Years may lie decades apart", {"yes": True}),
    "encoding": (
        "The text's encoding is",
        {x: x for x in ("utf-8", "cp1252", "cp1251", "cp1256", "gbk", "cp932", "cp949")},
    ),
}


@dataclass(frozen=True)
class Menu:
    name: str  # of its field in the form
    label: str
    options: dict[str, Keys]
    key: str = ""  # if set, it is folded away until it is used, or a remedy names this key
    default: str = "automatic"
    column: str = ""  # whose rows it settles, in place of what the study said of them


def conventions(found: Survey) -> Iterator[Menu]:
    """Those that do not depend on what the table holds."""
    if len(sheets := found.sheets) > 1:
        yield Menu("sheet", "Sheet", {name: {("data", "sheet"): name} for name in sheets})
    for key, (label, values) in CONVENTIONS.items():
        options: dict[str, Keys] = {text: {("data", key): x} for text, x in values.items()}
        yield Menu(key, label, options, "" if key == "layout" and found.private else key)
    times = [
        *map(str, range(date.today().year, 1949, -1)),
        *(f"{y}-{m:02d}" for y in LOCKDOWNS for m in range(1, 13)),
    ]
    for end, label in (("from", "Leave out a stretch from"), ("to", "up to and including")):
        yield Menu(f"leave-{end}", label, {time: {} for time in times}, "leave_out", "–")


def of_table(study: Study, found: Survey) -> Iterator[Menu]:
    def columns(key: str, label: str, headings: Sequence[str]) -> Menu:
        return Menu(key, label, {heading: {("data", key): heading} for heading in headings}, key)

    for series in study.series:
        name, place = series.name, ("data", "columns", series.name)
        options: dict[str, Keys] = {f"the column “{x}”": {place: x} for x in found.numeric}
        for start in _shared_starts(found.numeric):
            options[f"the columns that begin “{start}”"] = {("observe", name, "aliases"): [start]}
        for heading, values in found.labels.items():
            for value in values[: max(MAX_OPTIONS - len(options), 0)]:
                if found.across:
                    options[f"the rows named “{value}”"] = {place: value}
                else:
                    rows: Keys = {("data", "series_column"): heading, place: value}
                    options[f"the rows where “{heading}” is “{value}”"] = rows
        yield Menu(f"series-{name}", f"“{shorten(name)}” is in", options)
        if series.over == "total":
            kinds = {"new in each period": False, "running totals": True}
            options = {text: {("observe", name, "cumulative"): x} for text, x in kinds.items()}
            label = f"The values of “{shorten(name)}” are"
            yield Menu(f"cumulative-{name}", label, options, "cumulative")
        if "se" in series.arguments:
            for end in ("lower", "upper"):
                options = {x: {("observe", name, end): x} for x in found.numeric}
                label = f"The {end} 95% limit of “{shorten(name)}” is in"
                yield Menu(f"{end}-{name}", label, options, end)
    for heading in study.data.where if found.headings else ():
        if heading not in found.headings:
            label = f"The earlier rows were picked by “{shorten(heading)}”, which this file lacks"
            yield Menu(
                f"rows-{heading}", label, {"take all its rows": {}}, default="–", column=heading
            )
    for heading, values in found.labels.items():
        if not heading or (len(values) < 2 and heading not in study.data.where):
            continue
        options = {APART: {}, "all added up": {("data", "sum_over"): [heading]}}
        for value in values:
            options[f"only “{value}”"] = {("data", "where", heading): value}
        yield Menu(f"rows-{heading}", f"Rows by “{shorten(heading)}”", options, column=heading)
    yield columns("time_column", "The times are in", found.headings)
    yield columns("value_column", "The values are in", found.numeric)


def _shared_starts(headings: Sequence[str]) -> list[str]:
    """The longest words that several of them begin with, as one measure at several clinics does."""
    counts = Counter(" ".join(h.split()[:n]) for h in headings for n in range(1, len(h.split())))
    longest = {(start.split()[0], count): start for start, count in counts.items() if count > 1}
    return list(longest.values())


def applied(document: Document, menus: Sequence[Menu], chosen: Mapping[str, str]) -> Document:
    """The study that the choices amount to. A choice that is not on its menu counts for nothing."""
    document = deepcopy(document)
    data = document.setdefault("data", {})
    for menu in menus:
        if (keys := menu.options.get(chosen.get(menu.name, ""))) is None:
            continue
        if menu.name == "leave-from":
            stretch = {"from": chosen[menu.name], "to": chosen.get("leave-to") or chosen[menu.name]}
            data["leave_out"] = [*data.get("leave_out", []), stretch]
        if menu.column:
            data.get("where", {}).pop(menu.column, None)
            if menu.column in data.get("sum_over", []):
                data["sum_over"].remove(menu.column)
            _regroup(data, menu.column, chosen[menu.name] == APART)
        for (*tables, key), value in keys.items():
            table = document
            for name in tables:
                table = table.setdefault(name, {})
            table[key] = [*table.get(key, []), *value] if isinstance(value, list) else value
    return document


def _regroup(data: Document, column: str, is_apart: bool) -> None:
    """Put the column among those that make the groups, or take it out."""
    given = data.pop("group", [])
    columns = dict.fromkeys([*([given] if isinstance(given, str) else given), column])
    if kept := [each for each in columns if is_apart or each != column]:
        data["group"] = kept if kept[1:] else kept[0]
