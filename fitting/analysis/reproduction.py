"""R0 as the spectral radius of the next-generation matrix (van den Driessche and Watmough 2002)."""

from dataclasses import dataclass

import numpy as np

from fitting.analysis.conservation import echelon
from fitting.analysis.steady_state import settle
from fitting.analysis.system import Functions, System
from fitting.messages import Message


@dataclass(frozen=True)
class Generation:
    """`r0` is `(batch,)`, NaN where there is none; `why` then ends a sentence that says so."""

    r0: np.ndarray
    disease_free: np.ndarray  # (batch, states)
    why: str = ""

    @property
    def reason(self) -> str:
        return self.why and Message("no_r0", why=self.why)


def next_generation(system: System) -> Generation:
    """R0 at the equilibrium that the model reaches with nobody infected."""
    model, nowhere = system.model, np.full(system.initial.shape, np.nan)
    if model.reproduction is None:
        return Generation(nowhere[:, 0], nowhere, Message("r0_not_declared"))
    infected = np.array([model.states.index(state) for state in model.reproduction.infected])
    new = Functions.of(list(model.reproduction.new_infections.values()), model.states)

    healthy = system.scattered(0.1)
    healthy[:, infected] = 0
    gain, loss = system.flows(healthy)
    imported = (abs(gain - loss) > 0)[:, infected]
    start = _before_infection(system, new, infected)
    start[imported.any(axis=1)] = np.nan
    destination = settle(system.starting_at(start))
    free = np.where(destination.reached[:, None], destination.state, np.nan)
    free[free[:, infected].any(axis=1)] = np.nan

    r0 = np.concatenate([_radius(system.take(c), new, infected, free[c]) for c in system.chunks])
    why = ""
    if imported.any():
        entered = [model.states[i] for i in infected[imported.any(axis=0)]]
        why = Message("r0_imported", states=entered)
    elif np.isnan(r0).any():
        why = Message("r0_never_rests" if np.isnan(free).any() else "r0_no_generation")
    return Generation(r0, free, why)


def _radius(system: System, new: Functions, infected: np.ndarray, x: np.ndarray) -> np.ndarray:
    gain, loss = (slopes[:, infected][:, :, infected] for slopes in system.slopes(x))
    births = new.jacobian(x, system.values)[:, :, infected]
    moves = births - (gain - loss)
    noise = 1e-12 * (abs(births) + abs(gain) + abs(loss))
    moves[abs(moves) <= noise] = 0
    valid = np.isfinite(moves).all(axis=(1, 2)) & np.isfinite(x).all(axis=1)
    valid &= (births >= -noise).all(axis=(1, 2))
    rates = np.linalg.eigvals(moves[valid])
    valid[valid] = rates.real.min(axis=1) > 1e-13 * abs(rates).max(axis=1)
    r0 = np.full(len(x), np.nan)
    r0[valid] = abs(np.linalg.eigvals(np.linalg.solve(moves[valid], births[valid]))).max(axis=1)
    return r0


def _before_infection(system: System, new: Functions, infected: np.ndarray) -> np.ndarray:
    """The initial state with nobody infected.

    In a closed population, the infected and the recovered go back among the susceptible.
    """
    initial, states = system.initial, range(len(system.model.states))
    start = initial.copy()
    start[:, infected] = 0
    totals = echelon(system.totals, [*infected, *(i for i in states if i not in infected)])
    totals = totals[totals[:, infected].any(axis=1)]
    if not len(totals):
        return start
    some = system.take(np.unique(np.linspace(0, len(system) - 1, 16).astype(int)))
    point = np.repeat(some.sizes.max(axis=1, keepdims=True), len(states), axis=1)
    point[:, infected] *= 1e-6
    feeds = np.count_nonzero(some.slopes(point)[0] > 0, axis=0)
    susceptible = np.count_nonzero(new.jacobian(point, some.values) > 0, axis=(0, 1)) > 0
    susceptible[infected] = False
    past = np.isin(states, infected)
    for _ in states:
        past |= feeds[:, past].any(axis=1) & ~susceptible & totals.any(axis=0)
    start[:, past] = 0
    shares = np.where(susceptible, np.nan_to_num(start) + 1e-200 * (start == 0), 0.0)
    missing = (initial - start) @ totals.T
    spread = shares[:, :, None] * totals.T  # in proportion to the sizes of the susceptible groups
    return start + (spread @ np.linalg.pinv(totals @ spread) @ missing[:, :, None])[:, :, 0]
