"""Solve the model for each draw, as it is or under a scenario."""

from collections.abc import Sequence

import numpy as np

from fitting.design.season import NO_SEASONS, Seasons
from fitting.problem.problem import MAX_CELLS, Problem
from fitting.problem.simulator import Setting, Simulator
from fitting.simulation.observables import OutputRequest
from fitting.study.definition import Scenario

TOLERANCE = 1e-8
MAX_STEPS = 200_000


def solve_paths(
    problem: Problem,
    draws: np.ndarray,
    requests: Sequence[OutputRequest],
    settings: Sequence[Setting],
    scenario: Scenario | None = None,
    seasons: Seasons = NO_SEASONS,
) -> np.ndarray:
    """The readings `(requests, draws)`; NaN for a draw whose solution fails."""
    simulator = Simulator(problem, requests, settings, seasons, scenario)
    batches = np.array_split(draws, -(-len(draws) // max(32, MAX_CELLS // len(requests))))
    return np.hstack([simulator.run(batch.T, TOLERANCE, MAX_STEPS)[0] for batch in batches])
