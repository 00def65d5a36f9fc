"""Data files -> observations: read each, let later ones revise earlier ones, and sum the parts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from fitting.errors import InputError
from fitting.loaders.entries.entry import Entry
from fitting.loaders.findings import GRAVE, MILD, PLAIN, Findings, quoted, rows_named
from fitting.loaders.observations import COLUMNS, Observations
from fitting.loaders.reading import Reading, name_of, read_source
from fitting.loaders.request import DataSettings, Picking, Wanted
from fitting.loaders.sums.assembly import rows_of
from fitting.loaders.sums.dimensions import check_dropped, open_choices
from fitting.loaders.sums.hidden_totals import check_groups, mark_hidden_totals
from fitting.loaders.sums.overlaps import check_sums
from fitting.loaders.sums.parts import is_summable
from fitting.loaders.sums.revisions import revise
from fitting.loaders.sums.running_totals import check_already_rises, check_not_running, rises
from fitting.loaders.sums.settle import Period, settle
from fitting.loaders.sums.stray_years import check_years
from fitting.loaders.tables.search import NoTable
from fitting.loaders.tables.table import missing_fault
from fitting.loaders.text.series import Matcher

Sources = Sequence[Path | pd.DataFrame]
Files = list[tuple[Reading, Findings]]


def load_observations(
    sources: Sources, wanted: Sequence[Wanted], settings: DataSettings
) -> Observations:
    """The wanted series, or an InputError with all the faults. `settings.group` is not used."""
    settings = settings.model_copy(update={"group": None})
    return _observations("", _read(sources, wanted, settings), wanted, settings)


def load_groups(
    sources: Sources, wanted: Sequence[Wanted], settings: DataSettings
) -> dict[str, Observations | InputError]:
    """For each value of the column `settings.group`, its observations or the faults of its rows."""
    if not settings.group:
        raise InputError("`[data] group` must name a column")
    files = _read(sources, wanted, settings)
    counted = [series.name for series in wanted if series.is_additive]
    for reading, findings in files:
        check_groups(reading.entries, counted, findings)
        if rows := [entry.row for entry in reading.entries.get("", [])]:
            findings.fault(f"{rows_named(rows)}: {quoted(settings.group)} is empty; fill it in")
    faults = [fault for _, findings in files for fault in findings.faults]
    found = {e.series for reading, _ in files for es in reading.entries.values() for e in es}
    if not faults and not any(f.faults for _, file in files for f in file.groups.values()):
        absent = [series.name for series in wanted if series.name not in found]
        faults = _missing(_needed(absent, wanted, files, settings), files)
    if faults:
        raise InputError(*faults)
    groups: dict[str, Observations | InputError] = {}
    for name in dict.fromkeys(g for r, f in files for g in (*r.entries, *f.groups) if g):
        try:
            groups[name] = _observations(name, files, wanted, settings)
        except InputError as error:
            groups[name] = error.with_traceback(None)
    return groups


def _read(sources: Sources, wanted: Sequence[Wanted], settings: DataSettings) -> Files:
    if not sources:
        raise InputError("there is no data file; give one with `--data` or `[data] file`")
    if unknown := settings.columns.keys() - {series.name for series in wanted}:
        raise InputError(f"`[data] columns`: the study does not observe {quoted(*sorted(unknown))}")
    if faults := [fault for series in wanted for fault in series.contradictions()]:
        raise InputError(*faults)
    matcher = Matcher(wanted, settings)
    matcher.pick_only_series(settings)
    files = []
    for source in sources:
        findings = Findings(name_of(source))
        try:
            files.append((read_source(source, matcher, settings, findings), findings))
        except InputError as error:
            faults += findings.faults + [f"{findings.place}: {fault}" for fault in error.faults]
            if isinstance(error, NoTable) and (choices := _choices(source, wanted[0], settings)):
                faults.append(f"{findings.place}: {choices}")
    if faults:
        raise InputError(*faults, *(fault for _, findings in files for fault in findings.faults))
    simulated = {reading.simulated or settings.simulated: reading for reading, _ in files}
    if len(simulated) > 1:
        raise InputError(
            f"{simulated[True].source.name} says that it is simulated, and "
            f"{simulated[False].source.name} does not; simulated and real data are never mixed"
        )
    units = {reading.unit: reading.source.name for reading, _ in files}
    if len(units) > 1:
        told = " and ".join(f"{name} in {unit}s" for unit, name in units.items())
        raise InputError(f"the times are {told}; use dates in every file, or in none")
    return files


def _choices(source: Path | pd.DataFrame, series: Wanted, settings: DataSettings) -> str:
    """What there is to pick from, in a file that names none of the series."""
    matcher = Matcher([replace(series, values="real", needs=None, picking=Picking())], settings)
    matcher.picked = {series.name: []}
    try:
        reading = read_source(source, matcher, settings, Findings())
    except InputError:
        return ""
    return open_choices(
        [entry for own in reading.entries.values() for entry in own], settings.where
    )


def _observations(
    group: str, files: Files, wanted: Sequence[Wanted], settings: DataSettings
) -> Observations:
    periods: dict[str, list[Period]] = defaultdict(list)
    for reading, file_findings in files:
        findings = file_findings.of(group)
        by_series = _by_series(reading.entries.get(group, []), wanted, findings)
        for series in wanted:
            later = settle(by_series[series.name], series, findings)
            is_picked = bool(settings.where or settings.value_column or series.picking.where)
            check_sums(by_series[series.name], later, is_picked, findings)
            _report_choices(by_series[series.name], later, settings, findings)
            summable = is_summable([period.first for period in later], series)
            periods[series.name] = revise(periods[series.name], later, summable, findings)

    readings = [reading for reading, _ in files]
    overall = Findings(", ".join(reading.source.name for reading in readings))
    is_settled = not any(file.of(group).faults for _, file in files)
    raw = [reading for reading in readings if not reading.is_tidy]
    may_be_running = raw and not any(reading.is_register for reading in raw)
    for series in wanted if is_settled else ():
        own = periods[series.name]
        if series.picking.cumulative and not raw:
            check_already_rises(own, series.name, overall)
        elif series.picking.cumulative and len(raw) < len(readings):
            overall.fault(f"running totals of `{series.name}` cannot be joined to a tidy table")
        elif series.picking.cumulative:
            periods[series.name] = rises(own, series, overall)
        elif series.picking.cumulative is None and series.over == "total" and may_be_running:
            check_not_running(own, series.name, raw[0].unit, overall)
    ordered = sorted(wanted, key=lambda series: series.name)
    rows = [row for series in ordered for row in rows_of(periods[series.name], series, overall)]
    if readings[0].unit == "year" and not settings.allow_gaps:
        # A run's saved observations must load again without the settings that let them in.
        strict = not all(reading.is_tidy for reading in readings)
        check_years([period for some in periods.values() for period in some], strict, overall)
    lacking = [s.name for s in wanted if not periods[s.name]]
    absent = _needed(lacking, wanted, files, settings)
    if optional := [name for name in lacking if name not in absent]:
        overall.warn(
            f"has no values of {quoted(*optional)}, so the fit goes without; found "
            f"{quoted(*_offered(files))}. If one of these is meant, add it to `aliases`",
            GRAVE,
        )
    told = [
        *(f for _, file in files for f in ([file, file.of(group)] if group else [file])),
        overall,
    ]
    faults = [fault for findings in told for fault in findings.faults]
    # A series whose every value is faulty is not missing as well.
    if absent:
        matcher = Matcher(wanted, settings)
        named = {name for r in readings for label in r.offered for name in matcher.named(label)}
        matcher.pick_only_series(settings)
        named |= matcher.picked.keys() if faults else set()
        faults += _missing([name for name in absent if name not in named], files)
    if not faults and absent:
        faults = [f"{overall.place}: {quoted(*absent)} has no values; fill some in"]
    if faults:
        raise InputError(*faults)
    return Observations(
        pd.DataFrame(rows, columns=COLUMNS),
        readings[0].unit,
        settings.simulated or readings[0].simulated,
        tuple(note for findings in told for note in findings.notes),
        tuple(w for rank in (GRAVE, PLAIN, MILD) for each in told for w in each.warnings(rank)),
        tuple(reading.source for reading in readings),
    )


def _by_series(
    entries: list[Entry], wanted: Sequence[Wanted], findings: Findings
) -> dict[str, list[Entry]]:
    """With the totals marked that go by other names."""
    counted = [series.name for series in wanted if series.is_additive]
    apart = {series.name for series in wanted if series.picking.where}
    together, by_series = defaultdict(list), defaultdict(list)
    for entry in entries:
        together[entry.series if entry.series in apart else None].append(entry)
    for alike in together.values():
        for entry in mark_hidden_totals(alike, counted, findings):
            by_series[entry.series].append(entry)
    return by_series


def _report_choices(
    entries: list[Entry], periods: list[Period], settings: DataSettings, findings: Findings
) -> None:
    if not findings.needs_choice:
        check_dropped(entries, findings)
    if findings.needs_choice or len(entries) > len(periods):
        report = findings.fault if findings.needs_choice else findings.note
        if choices := open_choices(entries, settings.where):
            report(choices)


def _needed(
    absent: list[str], wanted: Sequence[Wanted], files: Files, settings: DataSettings
) -> list[str]:
    """The absent series that a fit cannot go without: a mistyped heading is not an absence."""
    if len(absent) == len(wanted):
        return absent
    return [
        series.name
        for series in wanted
        if series.name in absent
        and (
            not series.optional
            or series.name in settings.columns
            or any(map(Matcher([series], settings).resembles, _offered(files)))
        )
    ]


def _offered(files: Files) -> list[str]:
    return [label for reading, _ in files for label in reading.offered]


def _missing(series: list[str], files: Files) -> list[str]:
    if not series:
        return []
    places = ", ".join(reading.source.name for reading, _ in files)
    return [f"{places}: {missing_fault(series, _offered(files))}"]
