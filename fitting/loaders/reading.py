"""One source -> its entries. The stages in order: grids, table, layout, entries."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fitting.loaders.entries.entry import Groups
from fitting.loaders.entries.melt import melt
from fitting.loaders.findings import MILD, PLAIN, Findings
from fitting.loaders.grids.delimited import text_grid, unpacked
from fitting.loaders.grids.encodings import decode
from fitting.loaders.grids.grid import Grid, frame_grid
from fitting.loaders.grids.limits import check_shape, read_bytes
from fitting.loaders.grids.workbooks import is_workbook, is_xls, workbook_grids
from fitting.loaders.layouts.layout import lay_out
from fitting.loaders.observations import Source
from fitting.loaders.registers.counting import count_register
from fitting.loaders.registers.recognition import is_register
from fitting.loaders.request import DataFile, Picking, Upload
from fitting.loaders.tables.provenance import is_simulated
from fitting.loaders.tables.search import choose_table
from fitting.loaders.tables.table import RawTable, offered, unclaimed
from fitting.loaders.tables.time_columns import row_times
from fitting.loaders.text.series import Query
from fitting.loaders.tidy import read_tidy
from fitting.messages import Message
from fitting.units import TimeUnit

OF_ANY_FILE = {"file", "simulated", "time_unit", "group", "allow_gaps"}  # settings
# The settings that only some files have a use for, each with what to say of the others.
OF_SOME_FILES = {
    "sheet": Message("unused_sheet"),
    "encoding": Message("unused_encoding"),
    "layout": Message("unused_layout"),
    "weeks": Message("unused_weeks"),
    "date_span": Message("unused_date_span"),
    "year_starts": Message("unused_year_starts"),
    "value_column": Message("unused_value_column"),
    "sum_over": Message("unused_sum_over"),
}


@dataclass(frozen=True)
class Reading:
    source: Source
    findings: Findings
    entries: Groups
    unit: TimeUnit
    simulated: bool
    offered: list[str]  # the names in the file, for a message about a missing series
    unclaimed: list[str]  # those that it may go by, if the other series were found
    is_tidy: bool = False
    is_register: bool = False


def name_of(source: DataFile) -> str:
    return "DataFrame" if isinstance(source, pd.DataFrame) else source.name


def bytes_of(source: Path | Upload) -> bytes:
    return source.content if isinstance(source, Upload) else read_bytes(source)


def content_of(raw: bytes, encoding: str | None, findings: Findings) -> str | bytes:
    """The text of a text file. A workbook stays as it is."""
    if is_workbook(raw):
        return raw
    text = decode(raw, encoding, findings)
    check_shape(max(text.count("\n"), text.count("\r") - text.count("\r\r\n")))
    return text


def grids_of(content: str | bytes, sheet: str | None, findings: Findings) -> list[Grid]:
    if isinstance(content, bytes):
        findings.used.add("sheet")
        return workbook_grids(content, sheet)
    findings.used.add("encoding")
    return [unpacked(text_grid(content), findings)]


def read_source(source: DataFile, query: Query, findings: Findings, last: bool = True) -> Reading:
    """Unless it is the `last` of the files, settings that it has no use for may be for the next."""
    settings = query.settings
    if isinstance(source, pd.DataFrame):
        grids = [frame_grid(source)]
        raw = "\n".join(map("\t".join, grids[0].cells)).encode(errors="replace")
    else:
        content = content_of(raw := bytes_of(source), settings.encoding, findings)
        if isinstance(content, str) and (tidy := read_tidy(content, query, findings)):
            entries, simulated, unit = tidy
            names = list(dict.fromkeys(e.series for own in entries.values() for e in own))
            if last:
                _report_not_applied(query, findings)
            about = _about(source, raw)
            return Reading(about, findings, entries, unit, simulated, names, [], is_tidy=True)
        grids = grids_of(content, settings.sheet, findings)
    table = choose_table(grids, query, findings)
    times = row_times(table, query)
    listed = bool(times and is_register(table, times, query))
    if times and listed:
        entries, unit = count_register(table, times, query, findings), "year"
    else:
        entries, unit = _read_values(table, query, findings)
    if times or settings.layout == "table":
        findings.used.add("layout")
    for key, unused in OF_SOME_FILES.items():
        if getattr(settings, key) and key not in findings.used:
            findings.warn(unused)
    if is_xls(raw):
        _report_xls(entries, findings)
    about, simulated = _about(source, raw), is_simulated(table, grids)
    spare = unclaimed(table, query, private=listed or table.is_private)
    return Reading(
        about, findings, entries, unit, simulated, offered(table), spare, is_register=listed
    )


def _read_values(table: RawTable, query: Query, findings: Findings) -> tuple[Groups, TimeUnit]:
    """Each series with a `where` of its own is read apart, from its own rows."""
    apart = [[series] for series in query.wanted.values() if series.picking.where]
    rest = [series for series in query.wanted.values() if not series.picking.where]
    queries = [query.only(*some) for some in (rest, *apart) if some] if apart else [query]
    entries: Groups = {}
    unit: TimeUnit = query.settings.time_unit or "year"
    for own in queries:
        if layout := lay_out(table, own, findings):
            found, unit = melt(layout, findings)
            for group, some in found.items():
                entries.setdefault(group, []).extend(some)
    return entries, unit


def _report_not_applied(query: Query, findings: Findings) -> None:
    """A tidy table is what picking gives, so it is never picked from again."""
    keys = list(query.settings.model_dump(exclude_defaults=True, exclude=OF_ANY_FILE))
    pickings = [series.picking for series in query.wanted.values()]
    keys += [key for picking in pickings for key in Picking.model_fields if getattr(picking, key)]
    if keys:
        rank = PLAIN if "cumulative" in keys else MILD
        findings.warn(Message("tidy_as_it_stands", keys=keys), rank)


def _about(source: DataFile, raw: bytes) -> Source:
    return Source(name_of(source), hashlib.sha256(raw).hexdigest())


def _report_xls(entries: Groups, findings: Findings) -> None:
    """calamine tells neither the formats nor the errors of an xls file, which has no XML to ask."""
    findings.note(Message("xls_hides_errors"))
    if small := [e.series for own in entries.values() for e in own if 0 < abs(e.value) < 1]:
        findings.warn(Message("xls_hides_percentages", series=small))
