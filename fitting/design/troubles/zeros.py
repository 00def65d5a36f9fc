"""Zeros at either end of a series that its other values make hard to believe."""

import numpy as np

from fitting.design.troubles.course import roughness
from fitting.design.troubles.history import History, Trouble

NEAR = 5  # observations beside the zeros, which say what was to be expected
MIN_OTHERS = 2
SURPRISE = 8.0  # minus the log of the zeros' probability
FADED = 0.5  # of the usual level: a series that is this low beside its zeros came to them itself
FEW = 2.0  # cases in a period
GROWTH = 1.5  # in each of two periods running, as at the foot of an outbreak
MANY = 24  # observations, which show a course however noisy they are
STEADY = 0.3  # noise in the logs, below which a series is no outbreak
RATE_AS_COUNT = 100.0  # the most cases that a usual rate is taken to rest on


def end_zeros(history: History) -> list[Trouble]:
    """The leading and the trailing zeros, if they are a trouble."""
    seen, size = np.flatnonzero(history.values), len(history)
    if len(seen) < MIN_OTHERS:
        return []
    first, stop = int(seen[0]), int(seen[-1]) + 1
    rest, found = history.only(slice(first, stop)), []
    if first and _unlikely(history.times[:first], rest, slice(None)):
        found.append(history.trouble("leading zeros", 0, first, 0.0))
    if stop < size and _unlikely(history.times[stop:], rest, slice(None, None, -1)):
        found.append(history.trouble("trailing zeros", stop, size, 0.0))
    return found


def _unlikely(times: np.ndarray, rest: History, away: slice) -> bool:
    """Whether zeros at these times do not belong with the rest, which `away` orders from them."""
    counts = rest.rates / (
        1 if rest.counted else max(rest.grain, rest.rates.mean() / RATE_AS_COUNT)
    )
    near = counts[away][: NEAR if counts.all() else 3 * NEAR]
    level = float(np.median(near) if counts.all() else np.mean(near))
    noise = roughness(rest, np.log(counts + 1))
    spread = max(noise**2 - rest.counted / (np.median(counts) + 1), 1e-3)
    expected = np.full(len(times), level)
    if rest.spacing < 0.75 and rest.span >= 1:  # the season may be low there
        apart = abs((rest.times - times[:, None] % 1 + 0.5) % 1 - 0.5) < 0.75 * rest.spacing
        usual = (apart @ counts + level * ~apart.any(axis=1)) / np.maximum(apart.sum(axis=1), 1)
        expected = np.minimum(expected, usual)
    surprises = np.log1p(expected * spread) / spread  # of a negative binomial zero

    if len(near) > 2 and near[2] > GROWTH * near[1] > GROWTH**2 * near[0]:
        return False
    faded = near[:NEAR].mean() < max(FADED * counts.mean(), FEW)
    wild = spread > STEADY**2 and len(rest) < MANY
    if faded or wild or rest.span < 1 or len(rest) < len(times) / 2:
        # It may be the foot of an outbreak, so only a sudden edge counts.
        edge = min(near[0], expected.max())
        if np.log1p(edge * spread) / spread < SURPRISE:
            return False
    # Zeros that come in runs elsewhere, as at weekends, count once for each such run.
    longest = np.diff(np.flatnonzero(counts)).max() - 1
    if share := np.mean(counts == 0):
        surprises = np.minimum(surprises, -2 * np.log(share) / longest)
    return bool(surprises.sum() > SURPRISE)
