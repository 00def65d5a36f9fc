"""emcee moves that follow a curved ridge, by way of a mixture fitted to it.

Both proposals are reversible for the mixture, so the Hastings factor is the ratio of its
densities (Tran, Pitt and Kohn 2016, Statistics and Computing 26, 361-381). Walkers do not
interact: each is a Markov chain of its own.
"""

import math

import emcee
import numpy as np

from fitting.compilation import kernel
from fitting.inference.mixture import Mixture, weigh

SHORTEST_STEP = 0.1  # the sine of a Crank-Nicolson step's angle runs from here to 1


class IndependentMove(emcee.moves.MHMove):
    """A fresh draw from the mixture: it can reach any part of the ridge in one step."""

    def __init__(self, mixture: Mixture) -> None:
        super().__init__(lambda x, rng: _propose(mixture, x, False, rng.randint(2**31 - 1)))


class CrankNicolsonMove(emcee.moves.MHMove):
    """A step of random size inside one component, chosen by its responsibility.

    It frees a walker from a place that the mixture covers too thinly.
    """

    def __init__(self, mixture: Mixture) -> None:
        super().__init__(lambda x, rng: _propose(mixture, x, True, rng.randint(2**31 - 1)))


@kernel
def _propose(
    mixture: Mixture, points: np.ndarray, local: bool, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Proposals `(walkers, dimensions)` and their log Hastings factors."""
    np.random.seed(seed)  # numba's own generator, one for each thread
    size, dimensions = points.shape
    before, shares, distances = weigh(mixture, points)
    proposals, normal = np.empty((size, dimensions)), np.empty(dimensions)
    for walker in range(size):
        k, left = -1, np.random.random()
        while left >= 0 and k < len(shares) - 1:
            k += 1
            left -= shares[k, walker] if local else mixture.weights[k]
        # A Student-t is a normal of random precision; a local step draws it given the point.
        shape = (mixture.freedom + (dimensions if local else 0)) / 2
        rate = (mixture.freedom + (distances[k, walker] if local else 0.0)) / 2
        precision = np.random.standard_gamma(shape) / rate
        sine = SHORTEST_STEP ** np.random.random() if local else 1.0
        cosine, width = math.sqrt(1 - sine * sine), sine / math.sqrt(precision)
        for i in range(dimensions):
            normal[i] = np.random.standard_normal()
            noise = 0.0
            for j in range(i + 1):
                noise += mixture.factors[k, i, j] * normal[j]
            mean = mixture.means[k, i]
            proposals[walker, i] = mean + cosine * (points[walker, i] - mean) + width * noise
    return proposals, before - weigh(mixture, proposals)[0]
