"""Write a scenario into a model, as a switch in time."""

import numpy as np
import sympy as sp

from fitting.design.definition import Design, Intervention, Unit
from fitting.design.scenarios import changes_of
from fitting.model.algebra import names_in, substitute
from fitting.model.definition import Event
from fitting.model.functions import at_most, choose, less, maximum
from fitting.model.hybrid import CLOCK
from fitting.study.definition import Trees

BEGINS, RAMP = sp.Symbol("scenario begins"), sp.Symbol("scenario ramp")


def switch_for(design: Design, unit: Unit, scenario: Intervention) -> tuple[Trees, Trees, Trees]:
    """Returns what stands for each parameter that it changes,
    what stands for its final value, and the values of the new names that those use."""
    begin, end = design.calendar.model_time(np.array([scenario.begin, scenario.end]))
    moving = {*unit.curves, *(name for event in design.model.events for name in event.changes)}
    moved, settled = {}, {}
    values = {BEGINS.name: sp.Float(begin), RAMP.name: sp.Float(end - begin)}
    for name, new in changes_of(design.model, unit, scenario).items():
        old = sp.Symbol(name)
        if names_in(new).isdisjoint(moving):  # so that another value needs no new code
            values[f"{name} new"], new = (
                substitute(new, unit.parameters),
                sp.Symbol(f"{name} new"),
            )
        settled[name] = new
        if end > begin:
            new = choose(
                less(CLOCK, BEGINS + RAMP), old + (CLOCK - BEGINS) / RAMP * (new - old), new
            )
        moved[name] = choose(at_most(BEGINS, CLOCK), new, old)
    return moved, settled, values


def rescheduled(old: Event, new: Event, settled: Trees) -> Event:
    """The `new` event, with times that a scenario moves only if they had not yet come."""

    def time(tree: sp.Expr) -> sp.Expr:
        if names_in(tree).isdisjoint(settled):
            return tree
        return choose(less(tree, BEGINS), tree, maximum(substitute(tree, settled), BEGINS))

    until = None if old.until is None else time(old.until)
    return Event(new.changes, tuple(map(time, old.at)), old.every, until, new.when)
