"""When a solution counts as having reached a steady state."""

import numpy as np

STEADY_SPANS = 1e6  # of the data, by which it must be reached
LOOKS = np.append(0, STEADY_SPANS / 2.0 ** np.arange(20, -1, -1))  # in spans, when it is looked for


@np.errstate(all="ignore")
def settled(initial: np.ndarray, halfway: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Whether each state, along the first axis, had stopped changing."""
    floor = 1e-3 * np.maximum(abs(initial), abs(end)).max(axis=0)
    return abs(end - halfway) <= 1e-3 * abs(end) + 1e-3 * floor
