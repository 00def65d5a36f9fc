"""Try a paper's statement about a time course from many random initial states."""

from dataclasses import dataclass

import numpy as np

from fitting.model.algebra import evaluate
from fitting.model.definition import Model
from fitting.model.expressions import parse_comparison
from fitting.papers.file import Claim, Ranges
from fitting.simulation.time_course import state_solver

BINS = 10
TOLERANCE = 1e-8


@dataclass(frozen=True)
class Trial:
    """How often the claim held, over one set of ranges."""

    ranges: Ranges
    held: dict[str, int]  # by setting
    middles: dict[str, np.ndarray]  # of `BINS` equally likely parts of each state's range
    shares: dict[str, dict[str, np.ndarray]]  # by state, then setting: in each of those parts


def try_claim(model: Model, claim: Claim, ranges: Ranges) -> Trial:
    """Each setting gets the same initial states."""
    random = np.random.default_rng(0)
    places = {state: random.random(claim.samples) for state in ranges.of}

    def stretched(state: str, place: np.ndarray) -> np.ndarray:
        low, high = ranges.of[state]
        return low * (high / low) ** place if ranges.logarithmic else low + (high - low) * place

    initial = {f"{state}_0": stretched(state, place) for state, place in places.items()}
    held = {
        name: _holds(model, claim, {**model.parameters, **setting, **initial})
        for name, setting in claim.settings.items()
    }
    counts = {name: int(marks.sum()) for name, marks in held.items()}
    middles = {state: stretched(state, (np.arange(BINS) + 0.5) / BINS) for state in places}
    bins = {state: (place * BINS).astype(int) for state, place in places.items()}
    shares = {
        state: {name: np.bincount(b, marks) / np.bincount(b) for name, marks in held.items()}
        for state, b in bins.items()
    }
    return Trial(ranges, counts, middles, shares)


def _holds(model: Model, claim: Claim, values: dict[str, float | np.ndarray]) -> np.ndarray:
    path = state_solver(model).solve(values, np.arange(claim.until + 1.0), TOLERANCE).values
    rising = [model.states.index(state) for state in claim.rising]
    held = np.diff(path[:, rising], axis=0).min(axis=(0, 1)) > 0
    at = {f"{s}_{t}": path[t, i] for t in range(len(path)) for i, s in enumerate(model.states)}
    for low, high, or_equal in parse_comparison(claim.holds, at):
        held &= (np.less_equal if or_equal else np.less)(evaluate(low, at), evaluate(high, at))
    return held
