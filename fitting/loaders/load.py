"""Data files -> observations: read each, let later ones revise earlier ones, and sum the parts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from fitting.errors import InputError
from fitting.loaders.entries.entry import RawValue
from fitting.loaders.findings import GRAVE, MILD, PLAIN, Findings
from fitting.loaders.group_names import NO_GROUP, GroupName
from fitting.loaders.observations import COLUMNS, Observations
from fitting.loaders.reading import Reading, name_of, read_source
from fitting.loaders.request import DataFile, DataSettings, Picking, Wanted
from fitting.loaders.sums.assembly import rows_of
from fitting.loaders.sums.dimensions import open_choices, report_dimensions
from fitting.loaders.sums.group_totals import check_levels, drop_subtotals
from fitting.loaders.sums.hidden_totals import mark_hidden_totals
from fitting.loaders.sums.overlaps import check_sums
from fitting.loaders.sums.reconcile import Period, reconcile, revise
from fitting.loaders.sums.running_totals import check_already_rises, check_not_running, rises
from fitting.loaders.sums.stray_years import check_years
from fitting.loaders.tables.search import NoTable
from fitting.loaders.tables.table import missing_fault
from fitting.loaders.text.series import Query
from fitting.messages import Message
from fitting.wording import quoted

Sources = Sequence[DataFile]


class RefusedRows(InputError):
    """The faults of one group, and when the `first` of its readable rows begins."""

    def __init__(self, *faults: str, first: float | None = None) -> None:
        super().__init__(*faults)
        self.first = first


def load_observations(
    sources: Sources, wanted: Sequence[Wanted], settings: DataSettings
) -> Observations:
    """The wanted series, or an InputError with all the faults. `settings.group` is not used."""
    query = Query.of_study(wanted, settings.model_copy(update={"group": None}))
    return _observations(NO_GROUP, _read(sources, query), query)


def load_groups(
    sources: Sources, wanted: Sequence[Wanted], settings: DataSettings
) -> dict[GroupName, Observations | InputError]:
    """For each combination of labels in the group columns, its observations or its faults."""
    if not settings.group:
        raise InputError(Message("group_not_named", key=settings.group_key))
    query = Query.of_study(wanted, settings)
    readings = _read(sources, query)
    for reading in readings:
        if not reading.is_register:
            drop_subtotals(reading.entries, query.additive, reading.findings)
        _report_unlabelled(reading, settings.group_columns)
        check_levels(reading.entries, query.additive, reading.findings)
    faults = [fault for reading in readings for fault in reading.findings.faults]
    if not faults and not any(own.faults for r in readings for own in r.findings.groups.values()):
        found = {e.series for r in readings for own in r.entries.values() for e in own}
        if absent := _needed([s for s in wanted if s.name not in found], readings, query):
            faults = [missing_fault(absent, _offered(readings)).at(_names(readings))]
    if faults:
        raise InputError(*faults)
    groups: dict[GroupName, Observations | InputError] = {}
    for name in dict.fromkeys(g for r in readings for g in (*r.entries, *r.findings.groups) if g):
        try:
            groups[name] = _observations(name, readings, query)
        except InputError as error:
            spans = [entry.span for each in readings for entry in each.entries.get(name, [])]
            groups[name] = RefusedRows(*error.faults, first=min(spans).start if spans else None)
    return groups


def _report_unlabelled(reading: Reading, columns: Sequence[str]) -> None:
    """Rows that lack a label could be any group's, so their faults are the whole file's."""
    findings = reading.findings
    for name in dict.fromkeys([*reading.entries, *findings.groups]):
        if all(name.labels):
            continue
        if rows := [entry.row for entry in reading.entries.pop(name, [])]:
            empty = columns[name.labels.index("")]
            findings.fault(Message("label_empty", rows=rows, column=quoted(empty)))
        findings.take_over(name)


def _read(sources: Sources, query: Query) -> list[Reading]:
    if not sources:
        raise InputError(Message("no_data_file"))
    if unknown := query.settings.columns.keys() - query.wanted:
        raise InputError(Message("columns_not_observed", series=sorted(unknown)))
    if faults := [fault for series in query.wanted.values() for fault in series.contradictions()]:
        raise InputError(*faults)
    readings = []
    for source in sources:
        findings = Findings(name_of(source))
        try:
            readings.append(read_source(source, query, findings, source is sources[-1]))
        except InputError as error:
            faults += findings.faults + [fault.at(findings.place) for fault in error.faults]
            if isinstance(error, NoTable) and (choices := _choices(source, query)):
                faults.append(choices.at(findings.place))
    if faults:
        raise InputError(*faults, *(fault for r in readings for fault in r.findings.faults))
    simulated = {r.simulated or query.settings.simulated: r.source.name for r in readings}
    if len(simulated) > 1:
        fault = Message("simulated_with_real", simulated=simulated[True], real=simulated[False])
        raise InputError(fault)
    units = {reading.unit: reading.source.name for reading in readings}
    if len(units) > 1:
        told = " and ".join(f"{name} in {unit}s" for unit, name in units.items())
        raise InputError(Message("files_differ_in_unit", units=told))
    return readings


def _choices(source: DataFile, query: Query) -> Message | None:
    """What there is to pick from, in a file that names none of the series."""
    series = query.first
    query = query.only(replace(series, values="real", needs=None, picking=Picking()))
    query.picked = {series.name: []}
    try:
        reading = read_source(source, query, Findings())
    except InputError:
        return None
    return open_choices([e for own in reading.entries.values() for e in own], query.settings.where)


def _observations(group: GroupName, readings: list[Reading], query: Query) -> Observations:
    wanted = query.wanted.values()
    periods = _joined_periods(group, readings, query)
    overall = Findings(_names(readings))
    told = [r.findings.of(name) for r in readings for name in dict.fromkeys((NO_GROUP, group))]
    if not any(reading.findings.of(group).faults for reading in readings):
        periods = {s.name: _per_period(periods[s.name], s, readings, overall) for s in wanted}
    ordered = sorted(wanted, key=lambda series: series.name)
    rows = [row for series in ordered for row in rows_of(periods[series.name], series, overall)]
    if readings[0].unit == "year" and not query.settings.allow_gaps:
        # A run's saved observations must load again without the settings that let them in.
        strict = not all(reading.is_tidy for reading in readings)
        check_years([period for some in periods.values() for period in some], strict, overall)
    told.append(overall)
    lacking = [series for series in wanted if not periods[series.name]]
    if absent := _needed(lacking, readings, query):
        _report_absent(absent, readings, query, told)
    elif lacking:
        _report_optional(lacking, readings, overall)
    if faults := [fault for findings in told for fault in findings.faults]:
        raise InputError(*faults)
    return Observations(
        pd.DataFrame(rows, columns=COLUMNS),
        readings[0].unit,
        query.settings.simulated or readings[0].simulated,
        tuple(note for findings in told for note in findings.notes),
        tuple(w for rank in (GRAVE, PLAIN, MILD) for each in told for w in each.warnings(rank)),
        tuple(reading.source for reading in readings),
    )


def _joined_periods(
    group: GroupName, readings: list[Reading], query: Query
) -> dict[str, list[Period]]:
    """Of each series, with the later files revising the earlier ones."""
    settings = query.settings
    periods: dict[str, list[Period]] = defaultdict(list)
    for reading in readings:
        findings = reading.findings.of(group)
        by_series = _by_series(reading.entries.get(group, []), query, findings)
        for series in query.wanted.values():
            entries = by_series[series.name]
            later = reconcile(entries, series, findings)
            is_picked = bool(settings.where or settings.value_column or series.picking.where)
            check_sums(entries, later, is_picked, findings)
            report_dimensions(entries, len(entries) > len(later), settings.where, findings)
            periods[series.name] = revise(periods[series.name], later, series, findings)
    return periods


def _by_series(
    entries: list[RawValue], query: Query, findings: Findings
) -> dict[str, list[RawValue]]:
    """With the totals marked that go by other names."""
    together, by_series = defaultdict(list), defaultdict(list)
    for entry in entries:
        together[entry.series if query.wanted[entry.series].picking.where else None].append(entry)
    for alike in together.values():
        for entry in mark_hidden_totals(alike, query.additive, findings):
            by_series[entry.series].append(entry)
    return by_series


def _per_period(
    periods: list[Period], series: Wanted, readings: list[Reading], findings: Findings
) -> list[Period]:
    """Running totals become rises, if the study says that they are such."""
    raw = [reading for reading in readings if not reading.is_tidy]
    if series.picking.cumulative is None and series.over == "total":
        if raw and not any(reading.is_register for reading in raw):
            check_not_running(periods, series.name, raw[0].unit, findings)
    elif series.picking.cumulative:
        if len(raw) == len(readings):
            return rises(periods, series, findings)
        if raw:
            findings.fault(Message("running_total_with_tidy", series=series.name))
        else:
            check_already_rises(periods, series.name, findings)
    return periods


def _needed(lacking: list[Wanted], readings: list[Reading], query: Query) -> list[str]:
    """The lacking series that a fit cannot go without: a mistyped heading is not an absence."""
    spare = [label for label in _offered(readings) if label not in query.wanted]
    return [
        series.name
        for series in lacking
        if len(lacking) == len(query.wanted)
        or not series.optional
        or series.name in query.settings.columns
        or (spare and any(map(query.only(series).resembles, spare)))
    ]


def _report_absent(
    absent: list[str], readings: list[Reading], query: Query, told: list[Findings]
) -> None:
    """A series whose every value is faulty is not missing as well."""
    is_faulty = any(findings.faults for findings in told)
    named = {name for label in _offered(readings) for name in query.named(label)}
    named.update(query.picked if is_faulty else ())
    if unnamed := [name for name in absent if name not in named]:
        told[-1].fault(missing_fault(unnamed, _offered(readings)))
    elif not is_faulty:
        told[-1].fault(Message("series_empty", series=absent))


def _report_optional(lacking: list[Wanted], readings: list[Reading], findings: Findings) -> None:
    """That a file lacks an optional series is a warning only if it may have been missed."""
    names = [series.name for series in lacking]
    if spare := [label for reading in readings for label in reading.unclaimed]:
        findings.warn(Message("optional_misnamed", series=names, found=spare), GRAVE)
    elif any(series.picking.where for series in lacking):
        findings.warn(Message("optional_not_picked", series=names), GRAVE)
    else:
        findings.note(Message("optional_absent", series=names))


def _offered(readings: list[Reading]) -> list[str]:
    return [label for reading in readings for label in reading.offered]


def _names(readings: list[Reading]) -> str:
    return ", ".join(reading.source.name for reading in readings)
