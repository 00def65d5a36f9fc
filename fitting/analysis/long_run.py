"""The long run of a model for each of many sets of parameter values."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fitting.analysis.reproduction import next_generation
from fitting.analysis.steady_state import Destination, settle
from fitting.analysis.system import System, counters, depends_on_time
from fitting.messages import Message
from fitting.model.definition import Model
from fitting.wording import quoted_list


@dataclass(frozen=True)
class LongRun:
    """What each draw tends to from its own initial state."""

    equilibrium: np.ndarray  # (draws, states): reached or circled; NaN where none was found
    stable: np.ndarray  # (draws,): small disturbances do not grow, and it is not merely circled
    r0: np.ndarray | None  # (draws,), NaN for a draw that has none; None if no draw has one
    note: str


def long_run(model: Model, draws: Mapping[str, np.ndarray], needs_r0: bool = True) -> LongRun:
    """`draws` has an array `(draws,)` for each parameter that differs from the model's value.

    Unless it `needs_r0`, the note does not say that the model declares none.
    """
    if depends_on_time(model, draws):
        count = np.broadcast_shapes((1,), *map(np.shape, draws.values()))[0]
        nowhere = np.full((count, len(model.states)), np.nan)
        return LongRun(nowhere, np.zeros(count, dtype=bool), None, Message("depends_on_time"))
    with np.errstate(all="ignore"):
        system = System.of(model, draws)
        destination, generation = settle(system), next_generation(system)
    r0 = None if np.isnan(generation.r0).all() else generation.r0
    notes = _notes(system, destination)
    if r0 is None and (needs_r0 or model.reproduction):
        notes.append(generation.reason)
    elif r0 is not None and generation.why:
        notes.append(Message("no_r0_for_some", share=_share(np.isnan(r0)), why=generation.why))
    stable = destination.stable | destination.neutral
    return LongRun(destination.state, stable, r0, " ".join(notes))


def _notes(system: System, destination: Destination) -> list[str]:
    notes: list[str] = []
    lost = np.isnan(destination.state[:, 0])
    if lost.any():
        notes.append(Message("no_equilibrium_for_some", share=_share(lost)))
        if names := quoted_list(counters(system.model)):
            notes.append(f"No equation uses {names}; a running count has no equilibrium.")
    if (circling := ~lost & ~destination.reached & ~destination.stable).any():
        notes.append(Message("keeps_swinging", share=_share(circling)))
    if destination.neutral.any():
        notes.append(Message("rest_depends_on_start"))
    elif len(system.totals):
        notes.append("The model conserves a total; stability is judged with that total held fixed.")
    return notes


def _share(marked: np.ndarray) -> str:
    return "all" if marked.all() else f"{marked.sum():,} in {len(marked):,}"
