"""Where the information about each quantity came from: the data, the prior, or neither."""

from dataclasses import dataclass

import numpy as np

from fitting.assessment.prior_influence import informed_by
from fitting.assessment.structural import Structure, structure_near
from fitting.execution.streams import Stream
from fitting.inference.sampling.chain import subsample
from fitting.problem.problem import Problem

DRAWS = 8192  # of the prior, and of the posterior to set against them


@dataclass(frozen=True)
class Identifiability:
    structure: Structure
    identified: dict[str, str]  # `data`, `weak` or `structural`, for every quantity that varies
    prior: np.ndarray  # `(draws, parameters)`; after least squares, the estimate alone


def find_identifiability(problem: Problem, stored: np.ndarray, seed: int) -> Identifiability:
    """From the `stored` draws. Least squares has no prior, so none of its estimates is weak."""
    prior = draws = subsample(stored, DRAWS)
    structure = structure_near(problem, draws, Stream.STRUCTURE.of(seed))
    if len(draws) > 1:
        space = problem.space
        prior = space.constrain(space.draw(DRAWS, Stream.PRIOR.of(seed)))

    before, after = problem.quantities(prior), problem.quantities(draws)
    identified = {}
    for name, tree in (problem.design.parameters | problem.design.derived).items():
        if structure.is_structural(tree):
            identified[name] = "structural"
        elif tree.free_symbols:
            identified[name] = informed_by(before[name], after[name])
    return Identifiability(structure, identified, prior)
