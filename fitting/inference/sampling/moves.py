"""emcee moves that follow a curved ridge, by way of a mixture fitted to it.

Both proposals are reversible for the mixture, so the Hastings factor is the ratio of its
densities (Tran, Pitt and Kohn 2016, Statistics and Computing). Walkers do not
interact: each is a Markov chain of its own.
"""

import math

import emcee
import numpy as np

from fitting.compiled.cache import kernel
from fitting.inference.sampling.mixture import Mixture, weigh

SHORTEST_STEP = 0.1  # the sine of a Crank-Nicolson step's angle runs from here to 1


class _MixtureMove(emcee.moves.MHMove):
    local: bool

    def __init__(self, mixture: Mixture, rng: np.random.Generator) -> None:
        """`rng` draws the proposals: it is several times faster than emcee's own generator."""
        super().__init__(self._proposals)
        self.mixture, self.rng = mixture, rng

    def _proposals(self, points: np.ndarray, _: object) -> tuple[np.ndarray, np.ndarray]:
        return propose(self.mixture, points, self.local, self.rng)


class IndependentMove(_MixtureMove):
    """A fresh draw from the mixture: it can reach any part of the ridge in one step."""

    local = False


class CrankNicolsonMove(_MixtureMove):
    """A step of random size inside one component, chosen by its responsibility.

    It frees a walker from a place that the mixture covers too thinly.
    """

    local = True


def propose(
    mixture: Mixture, points: np.ndarray, local: bool, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Proposals from `points` `(walkers, dimensions)`, and their log Hastings factors."""
    size, dimensions = points.shape
    # A Student-t is a normal of random precision; a local step draws it given the point.
    gamma = rng.standard_gamma((mixture.freedom + dimensions * local) / 2, size)
    uniform, normal = rng.random((2, size)), rng.standard_normal(points.shape)
    before, shares, distances = weigh(mixture, points)
    proposals = _propose(mixture, points, shares, distances, local, uniform, gamma, normal)
    return proposals, before - weigh(mixture, proposals)[0]


@kernel
def _propose(
    mixture: Mixture,
    points: np.ndarray,
    shares: np.ndarray,
    distances: np.ndarray,
    local: bool,
    uniform: np.ndarray,
    gamma: np.ndarray,
    normal: np.ndarray,
) -> np.ndarray:
    """Proposals `(walkers, dimensions)`. `shares` and `distances` are those of `weigh`."""
    size, dimensions = points.shape
    proposals = np.empty((size, dimensions))
    for walker in range(size):
        k, left = -1, uniform[0, walker]
        while left >= 0 and k < len(shares) - 1:
            k += 1
            left -= shares[k, walker] if local else mixture.weights[k]
        rate = (mixture.freedom + (distances[k, walker] if local else 0.0)) / 2
        sine = math.exp(math.log(SHORTEST_STEP) * uniform[1, walker]) if local else 1.0
        cosine, width = math.sqrt(1 - sine * sine), sine * math.sqrt(rate / gamma[walker])
        for i in range(dimensions):
            noise = 0.0
            for j in range(i + 1):
                noise += mixture.factors[k, i, j] * normal[walker, j]
            mean = mixture.means[k, i]
            proposals[walker, i] = mean + cosine * (points[walker, i] - mean) + width * noise
    return proposals
