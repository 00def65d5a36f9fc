"""What was understood of a study and its data, as lines of text."""

from fitting.design.join import Inputs
from fitting.design.levels import LEVEL, levels_of
from fitting.loaders import Observations, tidy_table
from fitting.study.conditions import with_keys
from fitting.wording import alarms, listing, number, period

MAX_ROWS_SHOWN = 40  # of a series


def remarks(observations: Observations) -> list[str]:
    """The alarms, then what was summed, censored or left out."""
    first = alarms(observations.simulated, observations.warnings)
    return first + [f"Note: {note}" for note in observations.notes]


def describe(inputs: Inputs) -> list[str]:
    study, timeline = inputs.study, inputs.timeline
    lines = [
        study.title,
        f"Model: {study.model.title}",
        f"Time in {study.time_unit}s: start {timeline.start:.6g}, data to {timeline.data_end:.6g}, "
        f"projection to {timeline.edges[-1]:.6g}",
        f"Estimated: {listing(study.estimated)}",
    ]
    if default := [estimate.name for estimate in study.estimates if estimate.default_prior]:
        lines.append(
            f"With no prior, so lognormal about the guess when sampled: {listing(default)}"
        )
    if any(estimate.scaled for estimate in study.estimates):
        levels = levels_of(study, inputs.table).items()
        shown = listing(f"{name}{LEVEL} = {number(level)}" for name, level in levels)
        lines.append(f"Priors are scaled to {shown}")
    if study.conditions:
        lines.append(f"Conditions, by `{study.condition_column}`: {listing(study.conditions)}")
    if study.steady is not None:
        lines.append("The start is the steady state that the model reaches under [steady]")
    if study.model.events:
        lines.append(f"Events in the model: {len(study.model.events)}")
    for each in study.inputs:
        rows = inputs.observations.inputs.loc[lambda table, x=each: table["series"] == x.series]
        lines.append(
            f"Input {each.name}: {len(rows):,} values from {rows['start'].min():.6g} to "
            f"{rows['start'].max():.6g}, {each.between} between them; after them: {each.after}"
        )
    if held := [
        name for name in study.model.inputs if name not in study.document.get("inputs", {})
    ]:
        lines.append(f"Inputs with no series, and so held constant: {listing(held)}")
    if study.scenarios:
        lines.append(f"Scenarios: {listing(scenario.name for scenario in study.scenarios)}")
    table = with_keys(inputs.observations.table).assign(
        text=tidy_table(inputs.observations)["value"].to_numpy()
    )
    for series in study.series:
        rows = table[table["series"] == series.name]
        written = study.document["observe"][series.label]
        kind = f"{series.over} of {written['expression']}, {written['noise']} noise"
        if series.delay is not None:
            kind += f", delayed by {written['delay']}"
        if series.harmonics:
            kind += ", with a yearly season"
        lines += ["", f"{series.name}: {len(rows)} observations; {kind}"]
        lines += [
            f"  {period(row.start, row.end):<22} {row.text:>10}"
            for row in rows.head(MAX_ROWS_SHOWN).itertuples()
        ]
        if len(rows) > MAX_ROWS_SHOWN:
            lines.append(f"  ... and {len(rows) - MAX_ROWS_SHOWN} more; --csv prints them all")
    return [*lines, "", *remarks(inputs.observations)]
