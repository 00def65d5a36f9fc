"""What was understood of a study and its data, as lines of text."""

from fitting.design.definition import Design, with_keys
from fitting.design.levels import levels_of
from fitting.loaders import tidy_table
from fitting.messages import Message
from fitting.study.definition import LEVEL
from fitting.study.keys import Key
from fitting.wording import alarms, listing, number, period

MAX_ROWS_SHOWN = 40  # of a series


def remarks(design: Design) -> list[str]:
    """The alarms, then what was summed, censored or left out."""
    observations = design.observations
    warnings = [Message.of(warning).at("Warning") for warning in design.warnings]
    notes = [Message.of(note).at("Note") for note in observations.notes]
    return [*alarms(observations.simulated, ()), *warnings, *notes]


def describe(design: Design) -> list[str]:
    study, calendar = design.study, design.calendar
    lines = [
        design.title,
        f"Model: {study.model.title}",
        f"Time in {calendar.unit}s: start {calendar.start:.6g}, data to {calendar.data_end:.6g}, "
        f"projection to {calendar.edges[-1]:.6g}",
        f"Estimated: {listing(design.estimated)}",
    ]
    if default := [estimate.name for estimate in design.estimates if estimate.default_prior]:
        lines.append(
            f"With no prior, so lognormal about the guess when sampled: {listing(default)}"
        )
    if any(estimate.scaled for estimate in design.estimates):
        levels = levels_of(design).items()
        shown = listing(f"{name}{LEVEL} = {number(level)}" for name, level in levels)
        lines.append(f"Priors are scaled to {shown}")
    if design.conditions:
        lines.append(f"Conditions, by `{study.condition_column}`: {listing(design.conditions)}")
    if study.steady is not None:
        lines.append("The start is the steady state that the model reaches under [steady]")
    if study.model.events:
        lines.append(f"Events in the model: {len(study.model.events)}")
    for each in study.inputs:
        rows = design.observations.inputs.loc[lambda table, x=each: table["series"] == x.series]
        lines.append(
            f"Input {each.name}: {len(rows):,} values from {rows['start'].min():.6g} to "
            f"{rows['start'].max():.6g}, {each.between} between them; after them: {each.after}"
        )
    if held := [
        name for name in study.model.inputs if name not in study.document.get("inputs", {})
    ]:
        lines.append(f"Inputs with no series, and so held constant: {listing(held)}")
    lines += [
        f"Step in {step.series} at {step.when}, by the multiple {step.parameter}"
        for step in design.steps
    ]
    for condition, people in design.people.items():
        figures = people.census.figures
        first, last = figures.iloc[0], figures.iloc[-1]
        lines.append(
            f"{Key('Population').under(condition)}: {len(figures):,} figures, from "
            f"{number(first['value'])} in {period(first['start'], first['end'])} to "
            f"{number(last['value'])} in {period(last['start'], last['end'])}"
        )
    if study.scenarios:
        lines.append(f"Scenarios: {listing(scenario.name for scenario in study.scenarios)}")
    table = with_keys(design.observations.table).assign(
        text=tidy_table(design.observations)["value"].to_numpy()
    )
    for series in design.series:
        rows = table[table["series"] == series.name]
        written = study.document["observe"][series.key.name]
        kind = f"{series.over} of {written['expression']}, {written['noise']} noise"
        if series.delay is not None:
            kind += f", delayed by {written['delay']}"
        if series.harmonics:
            kind += ", with a yearly season"
        if design.people_of(series):
            kind += ", in proportion to the population"
        lines += ["", f"{series.name}: {len(rows)} observations; {kind}"]
        lines += [
            f"  {period(row.start, row.end):<22} {row.text:>10}"
            for row in rows.head(MAX_ROWS_SHOWN).itertuples()
        ]
        if len(rows) > MAX_ROWS_SHOWN:
            lines.append(f"  ... and {len(rows) - MAX_ROWS_SHOWN} more; --csv prints them all")
    return [*lines, "", *remarks(design)]
