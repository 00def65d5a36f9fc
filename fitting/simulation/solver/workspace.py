"""The arrays in which the solver advances `LANES` solutions. The last axis of each is the lane."""

from typing import NamedTuple

import numpy as np


class Workspace(NamedTuple):
    y: np.ndarray  # time, the model's states, then the integrals since the last output time
    new: np.ndarray  # `y` at the end of the step that is being tried
    error: np.ndarray  # of `new`
    floors: np.ndarray  # for each row of `y`, the size below which its error counts as absolute
    earlier: np.ndarray  # `y` at the last output time
    stages: np.ndarray  # of the method; `stages[0]` has the rates at `y`
    p: np.ndarray  # the parameters, then `memory`
    memory: np.ndarray  # the variables of the guards, the jumps and the inputs
    guards: np.ndarray  # their values at `y`, then at `new`
    jumps: np.ndarray  # `y` and `p` after a jump
    next_stop: np.ndarray  # what is known of it, in the rows that `stops.py` names
    tally: np.ndarray  # how the solution is going, in the rows that `stepping.py` names
    outputs: np.ndarray  # and then the integrals
    slopes: np.ndarray  # the distinct entries of the Jacobian
    factors: np.ndarray  # of the implicit method's matrix
