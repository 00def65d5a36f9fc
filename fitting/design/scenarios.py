"""Put a study's scenarios on the calendar, and work out what each changes in a unit."""

import math

from fitting.design.calendar import as_time
from fitting.design.definition import Design, Intervention, Unit
from fitting.errors import shorten
from fitting.files.toml_files import Faults
from fitting.messages import Message
from fitting.model.algebra import names_in, resolve, substitute
from fitting.model.definition import Model
from fitting.study.definition import Trees


def interventions(design: Design) -> tuple[Intervention, ...]:
    """Refuses one outside the projection, or that changes what has no one value when it begins."""
    calendar, events = design.calendar, design.model.events
    unsettled = {name for event in events for name in event.changes}
    unsettled |= names_in(*(x for e in events if e.every is not None for x in (*e.at, e.every)))
    unsettled |= names_in(*(each.delay for each in design.series if each.delay is not None))
    faults, found = Faults(design.study.origin), []
    for each in design.study.scenarios:
        key = f"scenario '{shorten(each.name)}'"
        begin = calendar.data_end if each.begin is None else as_time(each.begin)
        last = calendar.edges[-1] if design.closes is None else math.inf  # it changes nothing there
        if each.begin is not None and not calendar.start <= begin < last:
            start, horizon = calendar.start, calendar.edges[-1]
            faults.add(key, Message("scenario_outside", begin=begin, start=start, horizon=horizon))
        found.append(Intervention(each.name, begin, calendar.after(begin, each.ramp), each.changes))
        for unit in design.units.values():
            for name in sorted(changes_of(design.model, unit, found[-1]).keys() & unsettled):
                faults.add(key, Message("scenario_unsettled", name=name))
    faults.raise_any()
    return tuple(found)


def changes_of(model: Model, unit: Unit, scenario: Intervention) -> Trees:
    """Each new value, in the values before the change.

    A change to one of the model's parameters changes that alone. A change to one of the study's
    own names passes through `[fix]` to the parameters that are written in terms of it.
    """
    moved = {name for name in scenario.changes if name not in model.parameters}
    followers: Trees = {}
    settled = {*scenario.changes, *model.initial_names}
    while found := {
        name: tree
        for name, tree in unit.fixed.items()
        if name not in settled and name not in followers and names_in(tree) & moved
    }:
        followers |= found
        moved |= found.keys()
    own = {name: tree for name, tree in scenario.changes.items() if name in moved}
    return {k: substitute(v, own) for k, v in resolve(followers).items()} | scenario.changes
