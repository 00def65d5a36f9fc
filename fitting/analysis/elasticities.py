"""Elasticities: the percentage by which a result changes when a parameter rises by 1%."""

import numpy as np

from fitting.analysis.conservation import keeps
from fitting.analysis.reproduction import next_generation
from fitting.analysis.roots import imbalance, imbalance_slopes
from fitting.analysis.system import System

STEP = 1e-5  # of a central difference in the logarithm of a parameter
DECIMALS = 8  # the rest is the error of that difference

Elasticities = dict[str, float]  # by parameter; NaN where there is none


def of_equilibrium(system: System, state: np.ndarray) -> dict[str, Elasticities]:
    """For each state at a simple equilibrium, by the implicit function theorem."""
    names, nudged = _nudged(system)
    residual = imbalance(nudged, np.tile(state, (len(nudged), 1)))
    push = (residual[1::2] - residual[::2]) / (2 * STEP)
    slopes = imbalance_slopes(system, state[None])[0][:, state > 0]
    table = np.full((len(state), len(names)), np.nan)  # a state at 0 has no percentage change
    if np.isfinite(slopes).all():
        table[state > 0] = -np.linalg.pinv(slopes, 1e-15) @ push.T
    return {
        name: _labelled(system, names, row)
        for name, row in zip(system.model.states, table, strict=True)
    }


def of_r0(system: System) -> Elasticities:
    """They include the effect of each parameter on the disease-free equilibrium."""
    names, nudged = _nudged(system)
    logs = np.log(next_generation(nudged).r0)
    return _labelled(system, names, (logs[1::2] - logs[::2]) / (2 * STEP))


def _nudged(system: System) -> tuple[list[str], System]:
    """A batch with each parameter a little lower, then higher; none that alters a total's law."""
    model = system.model
    names = list(model.parameters)
    factors = np.exp(np.kron(np.eye(len(names)), [-STEP, STEP]))
    values = {n: system.values[n] * row for n, row in zip(names, factors, strict=True)}
    nudged = System(model, {**system.values, **values}, system.functions, system.totals)
    gain, loss = nudged.flows(nudged.scattered(0.1))
    kept = keeps(system.totals, gain - loss, gain + loss).reshape(-1, 2).all(axis=1)
    names = [names[i] for i in np.flatnonzero(kept)]
    return names, nudged.take(np.flatnonzero(np.repeat(kept, 2)))


def _labelled(system: System, names: list[str], row: np.ndarray) -> Elasticities:
    """Every parameter, and those initial values that matter."""
    found = dict(zip(names, (np.round(row, DECIMALS) + 0.0).tolist(), strict=True))
    return {
        name: found.get(name, np.nan)
        for name in system.model.parameters
        if name not in system.model.initial_names or abs(found.get(name, 0)) > 0
    }
