"""What was understood of a grouped study's data, as lines of text."""

from fitting.design.groups import Groups
from fitting.errors import shorten
from fitting.messages import Message
from fitting.text.description import describe
from fitting.wording import alarms, quoted_list

MAX_IN_FULL = 10  # groups


def group_remarks(groups: Groups) -> list[str]:
    """The alarms, then what was summed, censored or left out."""
    return groups.alarms() + [Message.of(note).at("Note") for note in groups.remarks("notes")]


def describe_groups(groups: Groups) -> list[str]:
    """A few groups in full; of many, the first in full and a line for each."""
    names = list(groups.observations)
    how = "pooled" if groups.study.pooled else "each fitted apart"
    lines = [
        f"{len(groups.names):,} groups by {quoted_list(groups.study.data.group_columns)}, {how}",
        "",
    ]
    if len(names) <= MAX_IN_FULL:
        lines += [line for name in names for line in (*describe(groups.design(name)), "")]
        return lines + alarms(False, groups.trouble_warnings)
    lines += [*describe(groups.design(names[0])), "", "All groups; --csv prints their values:"]
    for name, observations in groups.observations.items():
        table = observations.table
        span = f"{table['start'].min():.6g} to {table['end'].max():.6g}"
        lines.append(f"  {shorten(name, 40):<40} {len(table):>5} observations, {span}")
    return [*lines, "", *group_remarks(groups)]
