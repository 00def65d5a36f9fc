"""Which further data would pin each parameter down.

The posterior draws are projected, and each gives the data that would then be collected. The share
of a parameter's variance that a regression on those data explains is what they would remove
(Strong, Oakley, Brennan and Breeze 2015, Medical Decision Making 35, 570-583). The regression is
linear in normal scores, so it errs towards too little.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from fitting.problem.problem import Problem
from fitting.projection.bands import Projection
from fitting.summary.estimates import FurtherData

ERROR = 0.1  # relative, of a measurement of a state
STAGES = 4  # the projection's periods are averaged in so many stretches
PINNED = 0.5  # the share by which an interval must narrow
MAX_STATES = 2  # that are measured together
MIN_DRAWS = 1000


def further_data(
    problem: Problem, projection: Projection, rng: np.random.Generator
) -> dict[str, FurtherData]:
    """For each parameter: the fewest `states` to measure, beside more of the same series up to
    the horizon, that would halve its interval; and the `narrowing` that they would bring."""
    sound = np.all([np.isfinite(x).all(axis=0) for x in projection.expected.values()], axis=0)
    same, states = [], {}
    for track in projection.tracks:
        values = (projection.observed if track.series else projection.expected)[track.name]
        if not len(later := values[track.now + 1 :, sound]) or sound.sum() < MIN_DRAWS:
            return {}
        parts = np.array_split(later, min(STAGES, len(later)))
        means = np.array([part.mean(axis=0) for part in parts])
        if track.series:
            same.append(_scores(means))
        else:
            errors = ERROR / np.sqrt([[len(part)] for part in parts])
            states[track.name] = _scores(means * np.exp(errors * rng.standard_normal(means.shape)))

    targets, known = _scores(projection.draws[sound].T), {}

    def narrowing(measured: tuple[str, ...]) -> np.ndarray:
        if measured not in known:
            data = np.vstack([*same, *(states[name] for name in measured)])
            shared = data @ targets.T
            explained = np.sum(shared * np.linalg.lstsq(data @ data.T, shared)[0], axis=0)
            left = 1 - explained / np.maximum(np.sum(targets**2, axis=1), 1e-300)
            known[measured] = 1 - np.sqrt(np.clip(left, 0, 1))
        return known[measured]

    found = {}
    for index, name in enumerate(problem.names):
        chosen: tuple[str, ...] = ()
        while narrowing(chosen)[index] < PINNED and len(chosen) < min(MAX_STATES, len(states)):
            options = [(*chosen, state) for state in states if state not in chosen]
            chosen = options[np.argmax([narrowing(option)[index] for option in options])]
        found[name] = FurtherData.of(states=chosen, narrowing=narrowing(chosen)[index])
    return found


def _scores(draws: np.ndarray) -> np.ndarray:
    return ndtri(rankdata(np.nan_to_num(draws), axis=1) / (draws.shape[1] + 1))
