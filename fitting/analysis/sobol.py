"""Sobol indices: the share of an outcome's variance that is due to each parameter.

Saltelli's sampling scheme and estimators (Saltelli et al. 2010), as SALib implements them.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sympy as sp
from SALib.analyze import sobol as estimators
from SALib.sample import sobol as sampling

from fitting.analysis.long_run import long_run
from fitting.errors import InputError
from fitting.model.algebra import evaluate, names_in, substitute
from fitting.model.definition import Model
from fitting.model.expressions import parse
from fitting.simulation.time_course import state_solver

MAX_RUNS = 1_000_000
TOLERANCE = 1e-8
FLAT = 1e-6  # an outcome that varies by less than this share varies by the solver's error


@dataclass(frozen=True)
class Sensitivity:
    """`table` has `parameter,low,high,first,first_margin,total,total_margin`; margins are 95%."""

    outcome: str
    until: float | None  # None for the long run
    runs: int
    table: pd.DataFrame


def sobol_indices(
    model: Model,
    outcome: str,
    ranges: Mapping[str, tuple[float, float]],
    until: float | None = None,
    samples: int = 1024,
    seed: int = 1,
) -> Sensitivity:
    """Of `outcome` at the time `until`, or at equilibrium, with parameters uniform in `ranges`."""
    if samples < 64 or samples & (samples - 1):
        raise InputError(f"--samples should be a power of 2, from 64 up, not {samples}")
    if (runs := samples * (len(ranges) + 2)) > MAX_RUNS:
        raise InputError(f"{runs:,} runs are over the limit of {MAX_RUNS:,}; lower --samples")
    if flat := [name for name, (low, high) in ranges.items() if not low < high]:
        raise InputError(*(f"--vary {name} needs two different values: its range" for name in flat))
    names = {*model.parameters, *model.states, *model.terms}
    tree = substitute(parse(outcome, {*names, "R0"}), model.terms)

    problem = {"num_vars": len(ranges), "names": list(ranges), "bounds": list(ranges.values())}
    points = sampling.sample(problem, samples, calc_second_order=False, seed=seed)
    draws = dict(zip(ranges, points.T, strict=True))
    results, reason = _outcomes(model, tree, draws, until, "R0" in names_in(tree) - names)
    results = np.broadcast_to(results, runs)
    if missing := int((~np.isfinite(results)).sum()):
        # Leaving them out would bias the indices.
        raise InputError(f"`{outcome}` has no value in {missing:,} of {runs:,} runs. {reason}")
    if np.ptp(results) <= FLAT * abs(results).max():
        raise InputError(f"`{outcome}` does not vary over these ranges; it has no Sobol indices")
    indices = estimators.analyze(problem, results.copy(), calc_second_order=False, seed=seed)
    low, high = zip(*ranges.values(), strict=True)
    keys = {"first": "S1", "first_margin": "S1_conf", "total": "ST", "total_margin": "ST_conf"}
    columns = {column: indices[key] for column, key in keys.items()}
    table = pd.DataFrame({"parameter": list(ranges), "low": low, "high": high, **columns})
    return Sensitivity(outcome, until, runs, table)


def _outcomes(
    model: Model, tree: sp.Expr, draws: dict[str, np.ndarray], until: float | None, uses_r0: bool
) -> tuple[np.ndarray, str]:
    """The outcome of each run, and what to say if one is missing."""
    values = {**model.values(draws), "t": until or np.nan}
    reason = "Narrow the ranges."
    if uses_r0 or until is None:
        result = long_run(model, draws, uses_r0)
        values |= dict(zip(model.states, result.equilibrium.T, strict=True))
        if uses_r0:
            values["R0"] = np.nan if result.r0 is None else result.r0
        reason = f"{result.note} Narrow the ranges, or give --until."
    if until is not None:
        end = state_solver(model).solve(values, np.array([0, until]), TOLERANCE).values[-1]
        values |= dict(zip(model.states, end, strict=True))
    return evaluate(tree, values), reason
