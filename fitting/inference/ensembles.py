"""Independent emcee ensembles that advance side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import emcee
import numpy as np

from fitting.inference.moves import CrankNicolsonMove, IndependentMove
from fitting.inference.proposal import Proposal
from fitting.inference.transport import convert

INDEPENDENT_SHARE = 0.6  # of the steps


class _Sampler(emcee.EnsembleSampler):
    def compute_log_prob(self, coords: np.ndarray) -> tuple[np.ndarray, None]:
        # emcee would unpack the result walker by walker, which costs as much as the solution.
        return self.log_prob_fn(coords), None


class Ensembles:
    """Each ensemble has its own start and random stream, so threads cannot change a result.

    emcee works in a proposal's straight coordinates. Outside this class all is unconstrained.
    """

    def __init__(
        self,
        density: Callable[[np.ndarray], np.ndarray],
        starts: Sequence[np.ndarray],
        rng: np.random.Generator,
        threads: Executor,
    ) -> None:
        self.density, self.threads = density, threads
        self.walkers = list(starts)
        seeds = rng.integers(2**32, size=len(starts))
        self.streams = [np.random.RandomState(seed).get_state() for seed in seeds]
        self.steps = 0

    def advance(self, proposal: Proposal, draws: int, thin: int) -> tuple[np.ndarray, np.ndarray]:
        """Take `draws * thin` steps: points `(draws, walkers, parameters)` and log densities."""
        transport = proposal.transport
        moves = [
            (IndependentMove(proposal.mixture), INDEPENDENT_SHARE),
            (CrankNicolsonMove(proposal.mixture), 1 - INDEPENDENT_SHARE),
        ]

        def straight_density(straight: np.ndarray) -> np.ndarray:
            points, jacobian = convert(transport, straight, True)
            return self.density(points) + jacobian

        def run(index: int) -> tuple[np.ndarray, np.ndarray]:
            start = convert(transport, self.walkers[index], False)[0]
            sampler = _Sampler(*start.shape, straight_density, moves=moves, vectorize=True)
            points, densities = [], []
            for state in sampler.sample(
                emcee.State(start, random_state=self.streams[index]),
                iterations=draws,
                thin_by=thin,
                store=False,
                skip_initial_state_check=True,  # our moves do not need walkers that differ
            ):
                bent, jacobian = convert(transport, state.coords, True)
                points.append(bent)
                densities.append(state.log_prob - jacobian)
            self.walkers[index], self.streams[index] = bent, state.random_state
            return np.array(points), np.array(densities)

        points, densities = zip(*self.threads.map(run, range(len(self.walkers))), strict=True)
        self.steps += draws * thin
        return np.concatenate(points, axis=1), np.concatenate(densities, axis=1)
