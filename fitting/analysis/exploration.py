"""All that one `allerfit sweep` computes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fitting.analysis.portraits import Portrait, phase_portrait
from fitting.analysis.sobol import Sensitivity, sobol_indices
from fitting.analysis.surfaces import Surface, equilibrium_surface
from fitting.analysis.system import depends_on_time, held_constant
from fitting.analysis.trajectories import (
    Trajectories,
    natural_horizon,
    output_trees,
    trajectories_of,
)
from fitting.errors import InputError, shorten, suggest
from fitting.messages import Message
from fitting.model.definition import Model
from fitting.simulation.time_course import output_times

Experiment = Trajectories | Surface | Portrait | Sensitivity


@dataclass(frozen=True)
class Sweep:
    """`surfaces` has one over each parameter, and one over both if two are varied."""

    model: Model
    shown: tuple[str, ...]
    courses: tuple[Trajectories, ...]
    surfaces: tuple[Surface, ...]
    portrait: Portrait | None
    sensitivity: Sensitivity | None
    notes: tuple[str, ...]


def sweep(
    model: Model,
    varied: Mapping[str, Sequence[float]],
    until: float | None = None,
    shown: Sequence[str] = (),
    plane: Sequence[str] = (),
    outcome: str | None = None,
    samples: int = 1024,
    seed: int = 1,
) -> Sweep:
    """Time courses, equilibria and a phase portrait; with an `outcome`, its Sobol indices too."""
    if not varied and not plane:
        raise InputError("nothing to sweep; give --vary NAME=A,B,C or --phase X,Y")
    if plane and (len(plane) != 2 or plane[0] == plane[1]):
        raise InputError("--phase should name two different states, as in `--phase S,I`")
    if unknown := [name for name in plane if name not in model.states]:
        hint = suggest(unknown[0], model.states)
        raise InputError(f"--phase: `{shorten(unknown[0])}` is not a state; {hint}")
    if until is not None:
        output_times(until)
    outputs = tuple(output_trees(model, [*model.states, *shown]))
    sensitivity = None
    if outcome is not None:
        if not varied:
            raise InputError("--sobol needs the range of each parameter: --vary NAME=LOW,HIGH")
        ranges = {name: (min(levels), max(levels)) for name, levels in varied.items()}
        sensitivity = sobol_indices(model, outcome, ranges, until, samples, seed)

    horizon = until or natural_horizon(model)
    courses = tuple(trajectories_of(model, *item, horizon, outputs) for item in varied.items())
    grids = [{name: levels} for name, levels in varied.items() if len(levels) > 1]
    if len(grids) == 2:
        grids.append(grids[0] | grids[1])
    constant = [grid for grid in grids if not depends_on_time(model, grid)]
    surfaces = tuple(equilibrium_surface(model, grid) for grid in constant)
    plane = plane or _default_plane(model)
    portrait = phase_portrait(model, plane, horizon) if len(plane) == 2 else None

    runs = [*courses, *([portrait.courses] if portrait else [])]
    notes = [failure for run in runs for failure in run.failures]
    if all(np.isnan(run.values).all() for run in runs):
        raise InputError(*notes)
    notes += held_constant(model)
    notes += [Message("depends_on_time")] if len(constant) < len(grids) else []
    widest = {surface.note: " and ".join(surface.axes) for surface in surfaces if surface.note}
    notes += [f"Over {axes}: {note}" for note, axes in widest.items()]
    drawn = tuple(dict.fromkeys(shown)) or model.states
    return Sweep(model, drawn, courses, surfaces, portrait, sensitivity, tuple(notes))


def _default_plane(model: Model) -> tuple[str, ...]:
    """The first state against the first infected one, or else against the second."""
    infected = model.reproduction.infected if model.reproduction else ()
    return tuple(dict.fromkeys([model.states[0], *infected, *model.states]))[:2]
