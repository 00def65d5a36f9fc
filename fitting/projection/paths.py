"""Solve the model for each draw, as it is or under a scenario. Every projected value comes here."""

from collections.abc import Sequence

import numpy as np

from fitting.design.definition import Design, Intervention
from fitting.design.multipliers import multipliers_of
from fitting.problem.problem import MAX_CELLS
from fitting.problem.simulator import Simulator
from fitting.projection.series import ProjectedSeries

TOLERANCE = 1e-8
MAX_STEPS = 200_000


def solve_paths(
    design: Design,
    draws: np.ndarray,
    tracks: Sequence[ProjectedSeries],
    scenario: Intervention | None = None,
) -> dict[str, np.ndarray]:
    """For each track, `(its lists of requests, periods, draws)`; NaN where a solution fails."""
    requests = [request for track in tracks for part in track.requests for request in part]
    settings = [track.setting for track in tracks for part in track.requests for _ in part]
    periods = np.vstack([track.periods for track in tracks for _ in track.requests])
    firsts = np.cumsum([0, *(track.size for track in tracks)])
    expected = [
        (track.series, first + np.arange(len(track.periods)))
        for track, first in zip(tracks, firsts, strict=False)
        if track.series
    ]
    multipliers = multipliers_of(design, expected, periods)
    simulator = Simulator(design, requests, settings, multipliers, scenario)
    batches = np.array_split(draws, -(-len(draws) // max(32, MAX_CELLS // len(requests))))
    readings = np.hstack([simulator.run(batch.T, TOLERANCE, MAX_STEPS)[0] for batch in batches])
    return {
        track.name: own.reshape(len(track.requests), len(track.periods), len(draws))
        for track, own in zip(tracks, np.split(readings, firsts[1:-1]), strict=True)
    }
